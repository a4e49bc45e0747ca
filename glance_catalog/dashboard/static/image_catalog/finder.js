/** Asks for the results of the current state. A late answer never replaces a newer one. */

import {call, failure} from "./api.js";
import * as state from "./state.js";

// If search hangs this long, the next keystrokes go straight to the listing.
const HUNG_MILLISECONDS = 2000;
const SKIP_MILLISECONDS = 30000;
// Browsers make a seventh request to one host wait.
const MOST_IN_FLIGHT = 4;

export class Finder {
  /** @type {AbortController[]} Oldest first. */
  #inFlight = [];
  /** @type {string | null} */
  #asked = null;
  #skipUntil = 0;
  #view;

  /**
   * @param {object} view
   * @param {(page: Page, query: URLSearchParams) => void} view.show
   * @param {(error: import("./api.js").ApiError) => void} view.fail
   * @param {(busy: boolean) => void} view.setBusy
   */
  constructor(view) {
    this.#view = view;
  }

  /** Search if the state asks for other results than before, and tell whether it did. */
  update() {
    const differs = String(state.query()) !== this.#asked;
    if (differs) {
      this.#search({});
    }
    return differs;
  }

  /** Search again, and see the user's latest changes to images. */
  refresh() {
    this.#skipUntil = 0;
    this.#search({fresh: "yes"});
  }

  /** @param {Record<string, string>} extra */
  async #search(extra) {
    const query = state.query();
    const controller = new AbortController();
    const began = performance.now();
    const skip = began < this.#skipUntil ? {skip_search: "yes"} : {};
    const sent = new URLSearchParams([...query, ...Object.entries({...extra, ...skip})]);
    this.#asked = String(query);
    this.#inFlight.push(controller);
    this.#drop(this.#inFlight.length - MOST_IN_FLIGHT);
    this.#view.setBusy(true);
    /** @type {Page | import("./api.js").ApiError} */
    const answer = await call("GET", `images/?${sent}`, {signal: controller.signal}).catch(failure);
    const position = this.#inFlight.indexOf(controller);
    if (position < 0) {
      return;
    }
    // Answers are shown while newer ones are on their way, so that fast typing still sees results.
    this.#drop(position + 1);
    const newest = this.#inFlight.length === 0;
    if (!(answer instanceof Error)) {
      if (answer.fallback === "down" && performance.now() - began > HUNG_MILLISECONDS) {
        this.#skipUntil = performance.now() + SKIP_MILLISECONDS;
      }
      this.#view.show(answer, query);
    } else if (newest) {
      this.#view.fail(answer);
    }
    this.#view.setBusy(!newest);
  }

  /** @param {number} count How many of the oldest requests to give up. */
  #drop(count) {
    this.#inFlight.splice(0, Math.max(count, 0)).forEach((controller) => controller.abort());
  }
}
