/** One import's progress, with the buttons that cancel or repeat it. */

import {call, failure} from "./api.js";
import {alert, announce, button, el, redraw} from "./dom.js";
import {importOptions} from "./import-options.js";
import {ProgressBar} from "./progress-bar.js";

const POLL_MILLISECONDS = 1000;
// Glance reports a cancelled import as a failure with this reason.
const CANCELLED = "The import was cancelled.";

/**
 * @typedef {object} Handlers
 * @property {() => void} changed Called when the image has changed.
 * @property {(tracked: Tracked) => void} edit
 * @property {() => void} dismiss
 */

export class ImportCard {
  #state = el("span", {class: "ic-tag"}, gettext("Loading…"));
  #buttons = el("div", {class: "ic-actions"});
  #bars = el("div", {class: "ic-bars"});
  #problem = el("div");
  /** @type {Map<string, ProgressBar>} */
  #shown = new Map();
  /** @type {Progress | null} */
  #progress = null;
  #timer = 0;
  #closed = false;
  #cancellable = false;
  #refusal = "";
  #wasRunning;
  #handlers;

  /**
   * @param {Tracked} tracked
   * @param {boolean} isNew Whether its end is news, even if it has ended already.
   * @param {Handlers} handlers
   */
  constructor(tracked, isNew, handlers) {
    this.tracked = tracked;
    this.#wasRunning = isNew;
    this.#handlers = handlers;
    this.element = el("div",
      {class: "panel panel-default ic-card", role: "group", "aria-label": tracked.name, tabindex: -1,
        "data-keeps-focus": true},
      el("div", {class: "panel-heading"}, el("h2", {}, tracked.name), this.#state, this.#buttons),
      el("div", {class: "panel-body"}, this.#bars, this.#problem));
    this.#poll();
  }

  /** Whether the import was running when it was last heard of. */
  get running() {
    return this.#wasRunning;
  }

  close() {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.element.remove();
  }

  async #poll() {
    clearTimeout(this.#timer);
    const answer = await Promise.all([call("GET", this.#path()), importOptions()]).catch(failure);
    if (this.#closed) {
      return;
    }
    let again;
    if (answer instanceof Error) {
      // An outage or a rate limit passes; a deleted image does not come back.
      again = [0, 429].includes(answer.status) || answer.status >= 500;
      this.#progress = again ? this.#progress : null;
      this.#state.textContent = gettext("Unknown");
      this.#say(answer.message);
    } else {
      this.#cancellable = Boolean(answer[1].cancel);
      this.#show(withCancellation(answer[0]));
      again = answer[0].state === "running";
    }
    this.#showButtons();
    clearTimeout(this.#timer);
    if (again) {
      this.#timer = setTimeout(() => this.#poll(), POLL_MILLISECONDS);
    }
  }

  /** @param {Progress} progress */
  #show(progress) {
    if (progress.state !== this.#progress?.state) {
      this.#refusal = "";
    }
    this.#progress = progress;
    if (progress.source) {
      this.#bar("", gettext("Download")).show(progress.source, null);
    }
    // A reason that all stores share is given once, below them.
    const common = progress.stores.every(({reason}) => reason === progress.reason) ? progress.reason : null;
    for (const store of progress.stores) {
      this.#bar(store.id, store.id).show(store, store.state === "failed" && !common ? store.reason : null);
    }
    const explained = !common && progress.stores.some(({state, reason}) => state === "failed" && reason);
    this.#say(this.#refusal || (progress.state === "failed" && !explained && progress.reason) || "");
    this.#state.textContent = outcome(progress);
    if (this.#wasRunning && progress.state !== "running") {
      announce(`${this.tracked.name}: ${outcome(progress)}`);
      this.#handlers.changed();
    }
    this.#wasRunning = progress.state === "running";
  }

  /**
   * @param {string} key
   * @param {string} label
   */
  #bar(key, label) {
    let bar = this.#shown.get(key);
    if (!bar) {
      bar = new ProgressBar(label);
      this.#shown.set(key, bar);
      this.#bars.append(bar.element);
    }
    return bar;
  }

  /** @param {string} message */
  #say(message) {
    if (message !== this.#problem.textContent) {
      redraw(this.#problem, message && alert("danger", message));
    }
  }

  #showButtons() {
    const progress = this.#progress;
    const running = progress?.state === "running";
    const {request} = this.tracked;
    const isCopy = progress?.method === "copy-image";
    const failedDownload = progress?.state === "failed" && progress.method === "web-download";
    const edit = () =>
      this.#handlers.edit({request: {name: this.tracked.name, stores: this.#lacking()}, ...this.tracked});
    /** @type {[boolean, string, () => unknown][]} */
    const offers = [
      [running && this.#cancellable, gettext("Cancel"), () => this.#send("DELETE")],
      [isCopy && !running && this.#lacking().length > 0, gettext("Retry"),
        () => this.#send("POST", {stores: this.#lacking()})],
      [failedDownload && Boolean(request), gettext("Retry"), () => this.#send("POST", request)],
      [failedDownload, gettext("Edit"), edit],
      [true, running ? gettext("Hide") : gettext("Dismiss"), this.#handlers.dismiss],
    ];
    const buttons = offers.filter(([offered]) => offered).map(([, label, onclick]) =>
      button({class: "btn btn-default btn-xs", "data-key": label, onclick}, label));
    // Replacing a button between press and release would lose the click.
    if (buttons.map((each) => each.textContent).join("") !== this.#buttons.textContent) {
      redraw(this.#buttons, ...buttons);
    }
  }

  /** Return the stores without the data. A button asks at each click, since it can outlast an attempt. */
  #lacking() {
    return this.#progress?.stores.filter(({state}) => state !== "succeeded").map(({id}) => id) ?? [];
  }

  /**
   * @param {"POST" | "DELETE"} method
   * @param {ImportRequest} [body]
   */
  async #send(method, body) {
    this.element.focus();
    this.#buttons.inert = true;
    this.#state.textContent = method === "POST" ? gettext("Starting") : gettext("Cancelling");
    const answer = await call(method, this.#path(), {body}).catch(failure);
    // An import that has ended by itself needs no cancelling.
    const refused = answer instanceof Error && !(method === "DELETE" && failure(answer).status === 409);
    this.#refusal = refused ? answer.message : "";
    this.#wasRunning ||= !refused;
    this.#buttons.inert = false;
    this.#poll();
  }

  #path() {
    return `images/${this.tracked.id}/import/`;
  }
}

/**
 * Show what the user has cancelled as such, and not as a failure.
 * @param {Progress} progress
 * @returns {Progress}
 */
function withCancellation(progress) {
  if (progress.reason !== CANCELLED) {
    return progress;
  }
  /**
   * @template {Transfer} T
   * @param {T} transfer
   */
  const stopped = (transfer) => (transfer.state === "failed" ? {...transfer, state: "cancelled"} : transfer);
  const {source, stores} = progress;
  return {...progress, reason: null, source: source && stopped(source), stores: stores.map(stopped)};
}

/** @param {Progress} progress */
function outcome({state, method, stores, reason}) {
  if (state === "running") {
    return method === "copy-image" ? gettext("Copying") : gettext("Importing");
  }
  if (state === "succeeded") {
    return stores.every((store) => store.state === "succeeded") ? gettext("Finished") : gettext("Partly finished");
  }
  return reason ? gettext("Failed") : gettext("Cancelled");
}
