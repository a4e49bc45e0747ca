/** What an opened row shows: the image's fields and properties, and what can be done with it. */

import {call, failure} from "./api.js";
import {config} from "./config.js";
import {alert, announce, button, el, icon, redraw} from "./dom.js";
import * as format from "./format.js";
import * as importForm from "./import-form.js";
import * as imports from "./imports.js";
import * as labels from "./labels.js";
import {canLaunch, launch} from "./launch.js";

/**
 * Each field's title, and how to show it.
 * @type {Record<string, [string, (value: any, image: ImageSummary["image"]) => Child]>}
 */
const FIELDS = {
  id: [gettext("ID"), (id) => el("span", {class: "ic-id"}, id)],
  status: [gettext("Status"), (status) => labels.value("status", status)],
  visibility: [gettext("Visibility"), (visibility) => labels.value("visibility", visibility)],
  owner: [gettext("Owner"), (owner) => labels.value("project", owner)],
  protected: [gettext("Protected"), (yes) => (yes ? gettext("Yes") : gettext("No"))],
  disk_format: [gettext("Disk Format"), String],
  container_format: [gettext("Container Format"), String],
  size: [gettext("Size"), format.size],
  virtual_size: [gettext("Virtual Size"), format.size],
  min_disk: [gettext("Min. Disk"), (gigabytes) => gigabytes > 0 && format.size(gigabytes * 1024 ** 3)],
  min_ram: [gettext("Min. RAM"), (megabytes) => megabytes > 0 && format.size(megabytes * 1024 ** 2)],
  stores: [gettext("Stores"), (stores) => stores.split(",").join(", ")],
  created_at: [gettext("Created"), format.date],
  updated_at: [gettext("Updated"), format.date],
  checksum: [gettext("MD5 Checksum"), (digest) => el("span", {class: "ic-id"}, digest)],
  os_hash_value: [
    gettext("Secure Hash"), (digest, image) => el("span", {class: "ic-id"}, `${image.os_hash_algo}:${digest}`),
  ],
};
const SHOWN_ELSEWHERE = ["name", "tags", "description", "os_hidden", "os_hash_algo"];

export class Summary {
  element = el("div", {class: "ic-summary", tabindex: -1, "data-keeps-focus": true});
  #loads = 0;
  #shown = "";

  /** @param {string} id */
  constructor(id) {
    this.id = id;
    this.#start();
  }

  #start() {
    redraw(this.element, el("p", {class: "ic-muted"}, gettext("Loading…")));
    this.load();
  }

  /** Fetch the image. What is shown stays until then, and also afterwards if it is the same. */
  async load() {
    const load = ++this.#loads;
    /** @type {ImageSummary | Error} */
    const answer = await call("GET", `images/${this.id}/`).catch(failure);
    if (load !== this.#loads || JSON.stringify(answer) === this.#shown) {
      return;
    }
    if (answer instanceof Error) {
      this.#shown = "";
      redraw(this.element, alert("danger", answer.message, " ",
        button({class: "ic-link", "data-key": "again", onclick: () => this.#start()}, gettext("Try again"))));
      return;
    }
    this.#shown = JSON.stringify(answer);
    const {image} = answer;
    redraw(this.element,
      el("div", {class: "ic-actions"}, ...actions(answer)),
      image.description && el("p", {class: "ic-description"}, image.description),
      image.tags.length > 0 && el("p", {}, ...image.tags.map((tag) => el("span", {class: "ic-tag"}, tag))),
      el("div", {class: "ic-lists"},
        list(gettext("Image"), fields(image)),
        list(gettext("Properties"), properties(answer))));
  }
}

/** @param {ImageSummary} summary */
function actions({image, can_copy: canCopy, can_download: canDownload, can_watch: canWatch}) {
  const name = labels.imageName(image);
  /**
   * @param {string} label
   * @param {() => unknown} onclick
   */
  const action = (label, onclick) => button({class: "btn btn-default btn-sm", "data-key": label, onclick}, label);
  return [
    canLaunch(image) && button({class: "btn btn-primary btn-sm", "data-key": "launch", onclick: () => launch(image)},
      gettext("Launch")),
    copyButton(image.id),
    config.detail && el("a",
      {class: "btn btn-default btn-sm", "data-key": "details", href: config.detail.replace("IMAGE_ID", image.id)},
      gettext("View Details")),
    canWatch && action(gettext("Show Progress"), () => imports.track({id: image.id, name}, true)),
    canCopy && !canWatch && action(gettext("Copy to Stores"), () => importForm.openCopy(image)),
    canDownload && action(gettext("Import Data"), () => importForm.openDownload({
      id: image.id,
      name,
      request: {name: image.name ?? "", disk_format: image.disk_format ?? "", stores: []},
    })),
  ];
}

/** @param {string} id */
function copyButton(id) {
  const label = el("span", {}, gettext("Copy ID"));
  const copy = button({
    class: "btn btn-default btn-sm",
    "data-key": "copy",
    onclick: async () => {
      const copied = await navigator.clipboard?.writeText(id).then(() => true, () => false) || copyShownId(copy);
      label.textContent = copied ? gettext("Copied") : gettext("Press Ctrl+C to copy");
      announce(label.textContent);
    },
    onblur: () => label.replaceChildren(gettext("Copy ID")),
  }, icon("copy"), " ", label);
  return copy;
}

/**
 * Copy as browsers allow on a page without HTTPS.
 * @param {HTMLElement} inside Any element of the summary.
 */
function copyShownId(inside) {
  const shown = inside.closest(".ic-summary")?.querySelector(".ic-id");
  if (shown) {
    getSelection()?.selectAllChildren(shown);
  }
  return document.execCommand("copy");
}

/** @typedef {{title: string, key?: string, value: Child}} Entry */

/**
 * @param {ImageSummary["image"]} image
 * @returns {Entry[]}
 */
function fields(image) {
  return Object.entries(FIELDS)
    .filter(([key]) => image[key] !== null && image[key] !== undefined)
    .map(([key, [title, show]]) => ({title, value: show(image[key], image)}))
    .filter(({value}) => value);
}

/**
 * @param {ImageSummary} summary
 * @returns {Entry[]}
 */
function properties({image, titles}) {
  return Object.keys(image)
    .filter((key) => !Object.hasOwn(FIELDS, key) && !SHOWN_ELSEWHERE.includes(key))
    .filter((key) => image[key] || !key.startsWith("os_glance_"))
    .map((key) => ({key, title: Object.hasOwn(titles, key) ? titles[key] : key, value: image[key] || format.NONE}))
    .sort((one, other) => one.title.localeCompare(other.title));
}

/**
 * @param {string} heading
 * @param {Entry[]} entries
 */
function list(heading, entries) {
  return entries.length > 0 && el("div", {}, el("h2", {}, heading), el("dl", {},
    ...entries.flatMap(({title, key, value}) => [el("dt", {title: key}, title), el("dd", {}, value)])));
}
