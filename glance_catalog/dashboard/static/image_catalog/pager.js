/** The links to other pages of results. */

import {el, part, redraw} from "./dom.js";
import * as format from "./format.js";
import * as state from "./state.js";

const place = part("pager", HTMLElement);

/**
 * @param {Page | null} page
 * @param {number} current
 */
export function show(page, current) {
  const last = page ? Math.ceil(page.total_rows / page.size) : 0;
  if (!page || last < 2 || current > last) {
    redraw(place);
    return;
  }
  const near = [1, current - 2, current - 1, current, current + 1, current + 2, last];
  const numbers = [...new Set(near.filter((number) => number >= 1 && number <= last))];
  const range = {
    first: format.number((current - 1) * page.size + 1),
    last: format.number(Math.min(current * page.size, page.total_rows)),
    total: format.number(page.total_rows),
  };
  redraw(place,
    el("span", {}, interpolate(gettext("Rows %(first)s to %(last)s of %(total)s"), range, true)),
    el("ul", {class: "pagination pagination-sm"},
      current > 1 && link(current - 1, gettext("« Previous"), false),
      ...numbers.flatMap((number, index) => [
        index > 0 && number - numbers[index - 1] > 1 && el("li", {class: "disabled", "aria-hidden": "true"},
          el("span", {}, "…")),
        link(number, format.number(number), number === current),
      ]),
      current < last && link(current + 1, gettext("Next »"), false)));
}

/**
 * @param {number} number
 * @param {string} label
 * @param {boolean} isCurrent
 */
function link(number, label, isCurrent) {
  const changes = {page: number > 1 ? String(number) : "", image: "", builds: ""};
  return el("li", {class: isCurrent && "active"}, el("a", {
    href: state.href(changes),
    "data-key": label,
    "aria-current": isCurrent && "page",
    onclick: (/** @type {MouseEvent} */ event) => {
      if (!event.ctrlKey && !event.metaKey && !event.shiftKey) {
        event.preventDefault();
        state.refine(changes);
        part("results", HTMLElement).focus({preventScroll: true});
        scrollTo(0, 0);
      }
    },
  }, label));
}
