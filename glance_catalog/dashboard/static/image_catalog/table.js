/** The table of results, with the rows that are open. */

import {Builds} from "./builds.js";
import {config} from "./config.js";
import {button, el, icon, keepFocus, part, redraw} from "./dom.js";
import {row} from "./row.js";
import * as state from "./state.js";
import {Summary} from "./summary.js";

const place = part("table", HTMLElement);
// Each column's title, and the order that a first click on it gives.
const COLUMNS = [
  [gettext("Name"), "name"],
  [gettext("Distribution")],
  [gettext("Architecture")],
  [gettext("Size"), "-size"],
  [gettext("Age"), "-created_at"],
  [config.is_admin ? gettext("Project") : gettext("Origin")],
  [gettext("Stores")],
];
const WIDTH = COLUMNS.length + Number(config.can_launch);

/** The latest answer's rows. Open rows are renewed in place, since the focus may be in them. */
export class Table {
  /** @type {Map<string, Builds>} By the keys of their rows. */
  #builds = new Map();
  /** @type {Summary | null} */
  #summary = null;
  /** @type {Row[]} */
  #rows = [];
  #query = new URLSearchParams();

  /**
   * @param {Row[]} rows
   * @param {URLSearchParams} query What found them.
   */
  show(rows, query) {
    const open = String(query) === String(this.#query) ? rows.filter(showsBuilds) : [];
    this.#builds = new Map([...this.#builds].filter(([key]) => open.some((each) => each.builds_key === key)));
    this.#summary = this.#summary?.id === state.get("image") ? this.#summary : null;
    this.#rows = rows;
    this.#query = query;
    this.#builds.forEach((builds) => builds.reload());
    this.#summary?.load();
    this.draw();
  }

  /** @param {Node} content To be shown instead of rows. */
  replace(content) {
    this.#rows = [];
    this.#builds.clear();
    this.#summary = null;
    redraw(place, content);
  }

  draw() {
    if (this.#rows.length > 0) {
      // Not redraw(): the summary loses the focus as soon as it is put into the new table.
      keepFocus(place, () => place.replaceChildren(el("table", {class: "table ic-table"},
        el("caption", {class: "sr-only"}, gettext("Images")),
        el("thead", {}, el("tr", {},
          ...COLUMNS.map(([title, order]) => header(title, order)),
          config.can_launch && el("th", {scope: "col"}, gettext("Actions")))),
        el("tbody", {}, ...this.#rows.flatMap((each) => this.#group(each))))));
    }
  }

  /** @param {Row} found */
  #group(found) {
    const {image: {id}, builds_key: key} = found;
    if (!key || !showsBuilds(found)) {
      return this.#lines(found, false);
    }
    const builds = this.#builds.get(key) ?? new Builds(key, this.#query, () => this.draw());
    this.#builds.set(key, builds);
    const footer = builds.footer();
    return [
      ...this.#lines(found, false),
      ...builds.rows.filter(({image}) => image.id !== id).flatMap((build) => this.#lines(build, true)),
      footer && wide("ic-build ic-more", footer),
    ];
  }

  /**
   * @param {Row} found
   * @param {boolean} isBuild
   */
  #lines(found, isBuild) {
    const id = found.image.id;
    if (state.get("image") !== id) {
      return [row(found, isBuild)];
    }
    if (this.#summary?.id !== id) {
      this.#summary = new Summary(id);
    }
    return [row(found, isBuild), wide("ic-detail", this.#summary.element)];
  }
}

/** @param {Row} found */
function showsBuilds(found) {
  return found.builds > 1 && state.getAll("builds").includes(found.image.id);
}

/**
 * @param {string} classes
 * @param {Node} content
 */
function wide(classes, content) {
  return el("tr", {class: classes}, el("td", {colspan: WIDTH}, content));
}

/**
 * @param {string} title
 * @param {string | undefined} order
 */
function header(title, order) {
  if (!order) {
    return el("th", {scope: "col"}, title);
  }
  const sort = state.get("sort");
  const reverse = order.startsWith("-") ? order.slice(1) : `-${order}`;
  // The newest images have the lowest age.
  const ascending = sort.startsWith("-") === (order === "-created_at");
  const direction = [order, reverse].includes(sort) && (ascending ? "ascending" : "descending");
  return el("th", {scope: "col", "aria-sort": direction}, button({
    class: "ic-plain",
    "data-key": `sort ${order}`,
    onclick: () => state.refine({sort: sort === order ? reverse : order}),
  }, title, direction && icon("chevron")));
}
