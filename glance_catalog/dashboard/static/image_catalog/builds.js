/** The builds that are folded into one row, fetched a page at a time. */

import {call, failure} from "./api.js";
import {button, el} from "./dom.js";
import * as labels from "./labels.js";

export class Builds {
  /** @type {Row[]} */
  rows = [];
  #query;
  #changed;
  #pages = 0;
  #loading = false;
  #hasMore = true;
  #error = "";

  /**
   * @param {string} key
   * @param {URLSearchParams} query What found the row.
   * @param {() => void} changed
   */
  constructor(key, query, changed) {
    this.#query = new URLSearchParams(query);
    this.#query.set("builds_of", key);
    this.#changed = changed;
    this.#load();
  }

  /** Return what stands below the builds, if anything does. */
  footer() {
    if (!this.#hasMore) {
      return null;
    }
    const label = this.#error ? gettext("Try again") : gettext("Show more builds");
    return el("div", {},
      this.#error && el("span", {role: "alert"}, this.#error, " "),
      button({
        class: "ic-link",
        "data-key": `more ${this.#query.get("builds_of")}`,
        onclick: () => {
          if (!this.#loading) {
            this.#load();
            this.#changed();
          }
        },
      }, this.#loading ? gettext("Loading…") : label));
  }

  async #load() {
    this.#loading = true;
    this.#error = "";
    this.#query.set("page", String(this.#pages + 1));
    /** @type {Page | Error} */
    const page = await call("GET", `images/?${this.#query}`).catch(failure);
    if (page instanceof Error) {
      this.#error = page.message;
    } else {
      labels.learnProjects(page.projects);
      this.rows.push(...page.rows);
      this.#pages += 1;
      this.#hasMore = this.#pages * page.size < page.total_rows;
    }
    this.#loading = false;
    this.#changed();
  }
}
