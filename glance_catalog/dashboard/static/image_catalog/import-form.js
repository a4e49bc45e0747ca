/** The dialog that starts a download or a copy. */

import {call, failure} from "./api.js";
import {config} from "./config.js";
import {alert, el, part, redraw} from "./dom.js";
import * as guess from "./guess.js";
import {importOptions} from "./import-options.js";
import * as imports from "./imports.js";
import * as labels from "./labels.js";

const dialog = part("dialog", HTMLDialogElement);
const source = part("source", HTMLFieldSetElement);
const url = part("url", HTMLInputElement);
const name = part("name", HTMLInputElement);
const format = part("format", HTMLSelectElement);
const checksum = part("checksum", HTMLInputElement);
const decompress = part("decompress", HTMLInputElement);
const stores = part("stores", HTMLElement);
const submit = part("submit", HTMLButtonElement);
const problem = part("form-error", HTMLElement);

/** @type {Tracked | undefined} The image, if it exists already. */
let target;
/** @type {ImportOptions | undefined} */
let offered;
/** @type {Set<EventTarget | null>} The fields that a guess must leave alone. */
const chosen = new Set();
let sending = false;

export function start() {
  part("import", HTMLButtonElement).addEventListener("click", () => openDownload());
  part("form", HTMLFormElement).addEventListener("submit", send);
  dialog.querySelectorAll("[data-close]").forEach((each) => each.addEventListener("click", () => dialog.close()));
  source.addEventListener("input", (event) => (event.target === url ? fillIn() : chosen.add(event.target)));
}

/** Show the Import button, if the user and the cloud can import. */
export async function offer() {
  if (config.can_create && !offered) {
    offered = await importOptions().catch((error) => failure(error) && undefined);
    part("import", HTMLButtonElement).hidden = !offered?.download;
  }
}

/** @param {Tracked} [earlier] An image without data, and what to fill the form with. */
export async function openDownload(earlier) {
  const options = offered = await importOptions();
  if (showPending()) {
    return;
  }
  const request = earlier?.request;
  url.value = request?.url ?? "";
  name.value = request?.name ?? "";
  format.value = request?.disk_format ?? "";
  checksum.value = request?.checksum ?? "";
  decompress.checked = request?.decompress ?? Boolean(options.decompress_by_default);
  chosen.clear();
  [name, format].filter((field) => field.value).forEach((field) => chosen.add(field));
  part("checksum-group", HTMLElement).hidden = !options.checksum;
  part("decompress-group", HTMLElement).hidden = !options.decompress;
  redraw(stores, ...options.stores.map((store) =>
    storeChoice(store, request?.stores.length ? request.stores.includes(store.id) : store.default, false)));
  open(earlier, gettext("Import Image"), gettext("Import"), true);
}

/** @param {RowImage} image */
export async function openCopy(image) {
  const options = await importOptions();
  if (showPending()) {
    return;
  }
  const held = image.stores?.split(",") ?? [];
  const title = labels.imageName(image);
  redraw(stores, ...options.stores.map((store) => storeChoice(store, false, held.includes(store.id))));
  const heading = interpolate(gettext("Copy “%(name)s” to Stores"), {name: title}, true);
  open({id: image.id, name: title}, heading, gettext("Copy"), false);
}

/** Bring back a form that awaits its answer, which would close or blame another one. Tell whether there is one. */
function showPending() {
  if (sending) {
    dialog.showModal();
  }
  return sending;
}

/**
 * @param {Tracked | undefined} image
 * @param {string} title
 * @param {string} verb
 * @param {boolean} downloads
 */
function open(image, title, verb, downloads) {
  target = image;
  part("dialog-title", HTMLElement).textContent = title;
  submit.textContent = verb;
  source.hidden = source.disabled = !downloads;
  redraw(problem);
  dialog.showModal();
  (downloads ? url : storeBoxes()[0])?.focus();
}

/**
 * @param {ImportOptions["stores"][0]} store
 * @param {boolean} checked
 * @param {boolean} held Whether the image is there already.
 */
function storeChoice(store, checked, held) {
  return el("label", {class: "ic-check"},
    el("input", {type: "checkbox", class: "text-primary", value: store.id, checked: checked || held, disabled: held}),
    el("strong", {}, store.id), " ",
    el("span", {class: "ic-muted"}, held ? gettext("Has this image already") : store.description));
}

function storeBoxes() {
  return [...stores.querySelectorAll("input")].filter((box) => !box.disabled);
}

function fillIn() {
  const guessed = guess.fromUrl(url.value);
  if (!chosen.has(name)) {
    name.value = guessed.name;
  }
  if (!chosen.has(format)) {
    format.value = [...format.options].some(({value}) => value === guessed.format) ? guessed.format : "";
  }
  if (!chosen.has(decompress)) {
    decompress.checked = guessed.compressed || Boolean(offered?.decompress_by_default);
  }
}

/** @returns {ImportRequest} */
function read() {
  const ticked = storeBoxes().filter((box) => box.checked).map((box) => box.value);
  return source.disabled ? {stores: ticked} : {
    name: name.value,
    url: url.value,
    disk_format: format.value,
    checksum: checksum.value.trim(),
    decompress: offered?.decompress ? decompress.checked : undefined,
    stores: ticked,
  };
}

/** @param {Event} event */
async function send(event) {
  event.preventDefault();
  // Horizon's own listener would disable the button for good, expecting a new page.
  event.stopImmediatePropagation();
  const request = read();
  if (request.stores.length === 0) {
    redraw(problem, alert("danger", gettext("Choose at least one store.")));
    return;
  }
  if (sending) {
    return;
  }
  const image = target;
  setSending(true);
  redraw(problem);
  /** @type {{id: string} | Error} */
  const answer = await call("POST", image ? `images/${image.id}/import/` : "imports/", {body: request}).catch(failure);
  setSending(false);
  if (answer instanceof Error) {
    redraw(problem, alert("danger", answer.message));
    // The user may have closed it while waiting.
    if (!dialog.open) {
      dialog.showModal();
    }
    return;
  }
  dialog.close();
  imports.track({id: answer.id, name: request.name ?? image?.name ?? answer.id, request});
}

/** @param {boolean} value */
function setSending(value) {
  sending = value;
  // Not the attribute, with which the button would lose the focus.
  submit.classList.toggle("disabled", value);
  submit.setAttribute("aria-disabled", String(value));
}
