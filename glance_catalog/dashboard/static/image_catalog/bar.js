/** The line above the table: the number of results, folding and order. */

import {el, part} from "./dom.js";
import * as format from "./format.js";
import * as state from "./state.js";

const count = part("count", HTMLElement);
const fold = part("fold", HTMLInputElement);
const sort = part("sort", HTMLSelectElement);

export function start() {
  fold.addEventListener("change", () => state.refine({fold: fold.checked ? "" : "no"}));
  sort.addEventListener("change", () => state.refine({sort: sort.value}));
  state.subscribe(showControls);
  showControls();
}

/** @param {Page | null} page Null if there are no results to count. */
export function show(page) {
  const words = el("div");
  if (page) {
    const {total_images: images, total_rows: rows} = page;
    words.append(el("strong", {}, format.counted(ngettext("%(count)s image", "%(count)s images", images), images)));
    if (rows < images) {
      words.append(" ", format.counted(ngettext("in %(count)s row", "in %(count)s rows", rows), rows));
    }
    if (page.corrected) {
      const [before, after] = gettext("Showing results for %(text)s").split("%(text)s");
      words.append(" ", el("span", {class: "ic-corrected"}, before, el("strong", {}, page.corrected), after));
    }
    part("fold-label", HTMLElement).hidden = !page.can_fold;
    sort.options[0].text = page.fallback ? gettext("Default") : gettext("Best match");
  }
  // A screen reader speaks at each change.
  if (words.textContent !== count.textContent) {
    count.replaceChildren(...words.childNodes);
  }
}

function showControls() {
  fold.checked = state.get("fold") !== "no";
  sort.value = state.get("sort");
}
