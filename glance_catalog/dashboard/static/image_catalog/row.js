/** One image's row in the table. */

import {config} from "./config.js";
import {button, el, icon, marked} from "./dom.js";
import * as format from "./format.js";
import * as labels from "./labels.js";
import {canLaunch, launch} from "./launch.js";
import * as state from "./state.js";

/**
 * @param {Row} found
 * @param {boolean} isBuild Whether it stands under the row that it was folded into.
 */
export function row(found, isBuild) {
  const {image} = found;
  const open = state.get("image") === image.id;
  const toggle = () => state.adjust({image: open ? "" : image.id});
  const system = [image.os_distro && labels.value("distribution", image.os_distro), image.os_version];
  return el("tr", {
    class: ["ic-row", isBuild && "ic-build", open && "ic-opened"].filter(Boolean).join(" "),
    "data-image": image.id,
    onclick: (/** @type {{target: Element}} */ {target}) => {
      if (!target.closest("button, a") && !String(getSelection())) {
        toggle();
      }
    },
  },
  el("td", {},
    button({class: "ic-name ic-link", "aria-expanded": String(open), "data-key": image.id, onclick: toggle},
      icon("chevron"),
      el("span", {}, ...(image.name?.trim() ? marked(found.name) : [image.id]))),
    image.status !== "active" && el("span", {class: "ic-tag ic-status"}, labels.value("status", image.status)),
    found.builds > 1 && !isBuild && buildsToggle(found),
    found.match.length > 0 && el("div", {class: "ic-match ic-muted"}, ...marked(found.match))),
  cell(system.filter(Boolean).join(" ")),
  cell(image.architecture),
  cell(image.size === null ? null : format.size(image.size), "ic-nowrap"),
  cell(el("time", {datetime: image.created_at, title: format.date(image.created_at)}, format.age(image.created_at)),
    "ic-nowrap"),
  origin(image),
  cell(image.stores?.split(",").join(", ")),
  config.can_launch && el("td", {class: "ic-row-actions"}, canLaunch(image) && button({
    class: "btn btn-default btn-xs",
    "aria-label": interpolate(gettext("Launch %(name)s"), {name: labels.imageName(image)}, true),
    "data-key": `launch ${image.id}`,
    onclick: () => launch(image),
  }, gettext("Launch"))));
}

/**
 * @param {Child} content
 * @param {string} [classes]
 */
function cell(content, classes) {
  return el("td", {class: content ? classes : "ic-none"}, content || format.NONE);
}

/** @param {Row} found */
function buildsToggle({image, builds}) {
  return button({
    class: "ic-tag ic-builds",
    "aria-expanded": String(state.getAll("builds").includes(image.id)),
    "data-key": `builds ${image.id}`,
    onclick: () => state.adjust(state.toggled("builds", image.id)),
  }, format.counted(ngettext("%(count)s build", "%(count)s builds", builds), builds), icon("chevron"));
}

/** @param {RowImage} image */
function origin(image) {
  const visibility = labels.value("visibility", image.visibility);
  if (config.is_admin) {
    const project = image.owner ? labels.value("project", image.owner) : format.NONE;
    return el("td", {}, el("span", {class: "ic-project", title: project}, project), " ",
      el("span", {class: "ic-muted"}, `(${visibility})`));
  }
  const kind = labels.origin(image);
  const published = kind === "mine" && ["public", "community"].includes(image.visibility);
  return el("td", {}, labels.value("origin", kind), published && el("span", {class: "ic-muted"}, ` (${visibility})`));
}
