/** The builds that are folded into one row, fetched a page at a time. */

import {call, failure} from "./api.js";
import {button, el} from "./dom.js";
import * as labels from "./labels.js";

export class Builds {
  #query;
  #changed;
  /** @type {Row[][]} */
  #pages = [];
  #wanted = 1;
  #loads = 0;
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
    this.reload();
  }

  get rows() {
    return this.#pages.flat();
  }

  /** Fetch the builds again. The old ones stay until then. */
  reload() {
    this.#load([]);
  }

  /** Return what stands below the builds, if anything does. */
  footer() {
    if (!this.#hasMore && !this.#error) {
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
            this.#wanted += this.#error ? 0 : 1;
            this.#load(this.#error ? [] : this.#pages);
            this.#changed();
          }
        },
      }, this.#loading ? gettext("Loading…") : label));
  }

  /** @param {Row[][]} kept The first pages, which need not be fetched. */
  async #load(kept) {
    const load = ++this.#loads;
    const pages = [...kept];
    let hasMore = true;
    this.#loading = true;
    this.#error = "";
    while (hasMore && pages.length < this.#wanted && !this.#error) {
      this.#query.set("page", String(pages.length + 1));
      /** @type {Page | Error} */
      const page = await call("GET", `images/?${this.#query}`).catch(failure);
      if (load !== this.#loads) {
        return;
      }
      if (page instanceof Error) {
        this.#error = page.message;
      } else {
        labels.learnProjects(page.projects);
        pages.push(page.rows);
        hasMore = pages.length * page.size < page.total_rows;
      }
    }
    if (!this.#error) {
      this.#pages = pages;
      this.#hasMore = hasMore;
    }
    this.#loading = false;
    this.#changed();
  }
}
