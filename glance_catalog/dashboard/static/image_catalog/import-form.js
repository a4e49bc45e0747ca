/** The dialog that starts a download or a copy. */

import {call, failure} from "./api.js";
import {config} from "./config.js";
import {alert, button, el, markFocus, part, redraw} from "./dom.js";
import * as guess from "./guess.js";
import {importOptions} from "./import-options.js";
import * as imports from "./imports.js";
import * as labels from "./labels.js";
import * as unanswered from "./unanswered.js";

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
/** @type {string | undefined} The key of this form's unanswered request, however the form has changed since. */
let unansweredKey;
/** @type {(() => void) | undefined} */
let returnFocus;

export function start() {
  part("import", HTMLButtonElement).addEventListener("click", () => openDownload());
  part("form", HTMLFormElement).addEventListener("submit", send);
  dialog.querySelectorAll("[data-close]").forEach((each) => each.addEventListener("click", () => dialog.close()));
  // The browser does this only if the control has not been redrawn.
  dialog.addEventListener("close", () => returnFocus?.());
  source.addEventListener("input", (event) => (event.target === url ? fillIn() : chosen.add(event.target)));
}

/** Show the Import button, if the user and the cloud can import. */
export async function offer() {
  if (config.can_create && !offered) {
    await loadOptions();
  }
}

/** Return the options, or why they could not be loaded. */
async function loadOptions() {
  const options = await importOptions().catch(failure);
  if (!(options instanceof Error)) {
    offered = options;
    part("import", HTMLButtonElement).hidden = !(config.can_create && options.download);
  }
  return options;
}

/** @param {Tracked} [earlier] An image without data, and what to fill the form with. */
export async function openDownload(earlier) {
  const options = await prepare(gettext("Import Image"), () => openDownload(earlier));
  if (!options) {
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
  if (request?.url && decompress.checked !== guessUnpacking()) {
    chosen.add(decompress);
  }
  part("checksum-group", HTMLElement).hidden = !options.checksum;
  part("decompress-group", HTMLElement).hidden = !options.decompress;
  redraw(stores, ...options.stores.map((store) =>
    storeChoice(store, request?.stores.length ? request.stores.includes(store.id) : store.default, false)));
  open(earlier, gettext("Import"), true);
}

/** @param {RowImage} image */
export async function openCopy(image) {
  const title = labels.imageName(image);
  const heading = interpolate(gettext("Copy “%(name)s” to Stores"), {name: title}, true);
  const options = await prepare(heading, () => openCopy(image));
  if (!options) {
    return;
  }
  const held = image.stores?.split(",") ?? [];
  redraw(stores, ...options.stores.map((store) => storeChoice(store, false, held.includes(store.id))));
  open({id: image.id, name: title}, gettext("Copy"), false);
}

/**
 * Return the options for a new form, or null after showing why there can be none.
 * @param {string} title
 * @param {() => unknown} retry
 */
async function prepare(title, retry) {
  const options = await loadOptions();
  if (sending) {
    // The form that awaits its answer comes back, since the answer would close or blame another one.
    show();
    return null;
  }
  const failed = options instanceof Error;
  part("dialog-title", HTMLElement).textContent = title;
  source.hidden = part("stores-group", HTMLElement).hidden = submit.hidden = failed;
  if (failed) {
    const again = button({class: "ic-link", onclick: retry}, gettext("Try again"));
    showProblem(alert("danger", gettext("The form could not be loaded."), " ", options.message, " ", again));
    again.focus();
    return null;
  }
  return options;
}

/**
 * @param {Tracked | undefined} image
 * @param {string} verb
 * @param {boolean} downloads
 */
function open(image, verb, downloads) {
  target = image;
  unansweredKey = undefined;
  submit.textContent = verb;
  source.hidden = source.disabled = !downloads;
  redraw(problem);
  show();
  (downloads ? url : storeBoxes()[0])?.focus();
}

function show() {
  if (!dialog.open) {
    returnFocus = markFocus();
    dialog.showModal();
  }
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
    decompress.checked = guessUnpacking();
  }
}

function guessUnpacking() {
  return guess.fromUrl(url.value).compressed || Boolean(offered?.decompress_by_default);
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
  // Only a request for a new image needs a key.
  const key = image ? undefined : unansweredKey ?? unanswered.keyFor(request);
  if (key) {
    // Now, since the user may reload the page instead of waiting.
    unanswered.add(key, request);
  }
  setSending(true);
  redraw(problem);
  /** @type {Started | import("./api.js").ApiError} */
  const answer = await call("POST", image ? `images/${image.id}/import/` : "imports/", {body: {...request, key}})
    .catch(failure);
  setSending(false);
  if (answer instanceof Error) {
    if (answer.status < 400 || answer.status >= 500) {
      unansweredKey = key;
    } else if (key) {
      unanswered.removeLast();
    }
    showProblem(alert("danger", answer.message));
    return;
  }
  unansweredKey = undefined;
  const sent = key ? unanswered.remove(key) : [];
  if (answer.earlier && sent.some((other) => JSON.stringify(other) !== JSON.stringify(request))) {
    imports.track({id: answer.id, name: answer.name ?? answer.id}, false);
    showProblem(alert("warning", gettext(
      "An earlier request had already started the import, with its own settings. Import again to make a second image.",
    )));
    return;
  }
  // A user who has closed the form is at work elsewhere.
  const waiting = dialog.open;
  dialog.close();
  imports.track({id: answer.id, name: request.name ?? image?.name ?? answer.id, request}, waiting);
}

/** @param {HTMLElement} message */
function showProblem(message) {
  redraw(problem, message);
  // The user may have closed the form while waiting.
  show();
}

/** @param {boolean} value */
function setSending(value) {
  sending = value;
  // Not the attribute, with which the button would lose the focus.
  submit.classList.toggle("disabled", value);
  submit.setAttribute("aria-disabled", String(value));
}
