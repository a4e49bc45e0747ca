/** The table of results, with the rows that are open. */

import {Builds} from "./builds.js";
import {config} from "./config.js";
import {button, el, icon, part, redraw} from "./dom.js";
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

/** One answer's rows. What has been fetched for an open row lasts as long as it does. */
export class Table {
  /** @type {Map<string, Builds>} */
  #builds = new Map();
  /** @type {Summary | null} */
  #summary = null;
  #rows;
  #query;
  #current = true;

  /**
   * @param {Row[]} rows
   * @param {URLSearchParams} query What found them.
   */
  constructor(rows, query) {
    this.#rows = rows;
    this.#query = query;
  }

  /** Stop drawing, because there is a newer answer. */
  retire() {
    this.#current = false;
  }

  draw() {
    if (this.#current) {
      redraw(place, el("table", {class: "table ic-table"},
        el("caption", {class: "sr-only"}, gettext("Images")),
        el("thead", {}, el("tr", {},
          ...COLUMNS.map(([title, order]) => header(title, order)),
          config.can_launch && el("th", {scope: "col"}, gettext("Actions")))),
        el("tbody", {}, ...this.#rows.flatMap((each) => this.#group(each)))));
    }
  }

  /** @param {Row} found */
  #group(found) {
    const id = found.image.id;
    if (found.builds < 2 || !found.builds_key || !state.getAll("builds").includes(id)) {
      return this.#lines(found, false);
    }
    const builds = this.#builds.get(id) ?? new Builds(found.builds_key, this.#query, () => this.draw());
    this.#builds.set(id, builds);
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

/** @param {Node} content To be shown instead of a table. */
export function replace(content) {
  redraw(place, content);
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
