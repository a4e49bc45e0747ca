/** The bar of a download, or of one store. */

import {el} from "./dom.js";
import * as format from "./format.js";

/** @type {Record<string, [string, string]>} The word and Bootstrap's class for each state without movement. */
const RESTING = {
  waiting: [gettext("Waiting"), ""],
  succeeded: [gettext("Done"), "progress-bar-success"],
  failed: [gettext("Failed"), "progress-bar-danger"],
  cancelled: [gettext("Cancelled"), ""],
};

export class ProgressBar {
  #fill = el("div");
  #words = el("span", {class: "ic-bar-words"});
  #reason = el("div", {class: "ic-reason"});
  #track;

  /** @param {string} label */
  constructor(label) {
    this.#track = el("div", {class: "progress", role: "progressbar", "aria-label": label}, this.#fill);
    this.element = el("div", {class: "ic-transfer"}, el("span", {}, label), this.#track, this.#words, this.#reason);
  }

  /**
   * @param {Transfer} transfer
   * @param {string | null | undefined} reason
   */
  show({state, bytes, total}, reason) {
    const sizes = {done: format.size(bytes), total: format.size(total)};
    const moving = total ? interpolate(gettext("%(done)s of %(total)s"), sizes, true) : sizes.done;
    const [words, look] = RESTING[state] ?? [moving, total ? "" : "progress-bar-striped active"];
    const share = total ? Math.floor(100 * bytes / total) : null;
    const percent = state === "succeeded" ? 100 : state in RESTING ? 0 : share;
    this.#fill.className = `progress-bar ${look}`;
    this.#fill.style.width = `${state === "failed" ? 100 : percent ?? 100}%`;
    this.#words.textContent = words;
    this.#reason.textContent = reason ?? "";
    this.#track.ariaValueNow = percent === null ? null : String(percent);
    this.#track.ariaValueText = words;
  }
}
