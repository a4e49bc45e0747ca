/** Opens Horizon's Launch Instance wizard with an image selected. */

import {service} from "./angularjs.js";
import {config} from "./config.js";
import {alert, markFocus, part, redraw} from "./dom.js";

const WIZARD = "horizon.dashboard.project.workflow.launch-instance.modal.service";
const GLANCE = "horizon.app.core.openstack-service-api.glance";
// Kernels and ramdisks.
const NOT_BOOTABLE = ["aki", "ari"];

/** @param {RowImage} image */
export function canLaunch(image) {
  return config.can_launch && image.status === "active" && !NOT_BOOTABLE.includes(image.container_format ?? "");
}

/** @param {RowImage} image */
export async function launch(image) {
  const [wizard, glance, model, scope] = [WIZARD, GLANCE, "launchInstanceModel", "$rootScope"].map(service);
  if (!wizard || !glance || !model) {
    redraw(part("notices", HTMLElement), alert("warning", gettext(
      "The Launch Instance wizard cannot be opened from here. Copy the image's ID, and use the Instances page.")));
    scrollTo(0, 0);
    return;
  }
  const returnFocus = markFocus();
  const closed = wizard.open({imageId: image.id}).then(returnFocus);
  // Horizon shows a message of its own if this fails.
  const fetched = await glance.getImage(image.id).catch(() => null);
  if (fetched) {
    const stop = keepListed(fetched.data, model, scope);
    await closed;
    stop();
  }
}

/**
 * Add an image to the wizard's list, which holds only the first 1,000. The wizard then selects it.
 * @param {any} image As Horizon's own API gives it.
 * @param {any} model
 * @param {any} scope
 * @returns {() => void} Stops it.
 */
function keepListed(image, model, scope) {
  const isSnapshot = imageType(image.properties ?? {}) === "snapshot";
  const list = isSnapshot ? model.imageSnapshots : model.images;
  const source = isSnapshot ? "snapshot" : "image";
  // The wizard empties its list when it loads, and offers the source once it has.
  const missing = () => model.allowedBootSources.some((/** @type {any} */ {type}) => type === source) &&
    !list.some((/** @type {any} */ {id}) => id === image.id);
  const stop = scope.$watch(missing, (/** @type {boolean} */ isMissing) => {
    if (isMissing) {
      list.push({...image, name_or_id: image.name || image.id});
    }
  });
  scope.$applyAsync();
  return stop;
}

/**
 * Return an image's type as the wizard sees it. A snapshot of a volume-backed instance has only a mapping.
 * @param {Record<string, string>} properties
 */
function imageType({image_type: type, block_device_mapping: mapping}) {
  try {
    return type || JSON.parse(mapping)[0].source_type;
  } catch {
    return "image";
  }
}
