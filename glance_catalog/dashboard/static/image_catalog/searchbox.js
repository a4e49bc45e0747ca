/** The search box, its completions, and the arrow keys that lead from it through the rows. */

import {button, el, part, redraw} from "./dom.js";
import * as state from "./state.js";

const box = part("text", HTMLInputElement);
const completions = part("completions", HTMLElement);

export function start() {
  // The user may have begun to type before this script ran.
  if (box.value) {
    state.type(box.value);
  } else {
    box.value = state.get("q");
  }
  if (!document.activeElement || document.activeElement === document.body) {
    box.focus();
  }
  box.addEventListener("input", () => state.type(box.value));
  box.addEventListener("change", state.endTyping);
  state.subscribe(() => {
    if (box.value !== state.get("q")) {
      box.value = state.get("q");
    }
  });
  document.addEventListener("keydown", focusOnSlash);
  document.addEventListener("keydown", moveOnArrows);
}

/** @param {string[]} texts */
export function showCompletions(texts) {
  redraw(completions,
    texts.length > 0 && el("span", {class: "ic-muted"}, gettext("Suggestions:")),
    ...texts.map((text) => button({
      class: "ic-link",
      "data-key": text,
      onclick: () => {
        state.refine({q: text});
        box.focus();
      },
    }, text)));
}

/** @param {KeyboardEvent} event */
function focusOnSlash(event) {
  const typing = event.target instanceof HTMLElement &&
    event.target.closest("input:not([type=checkbox], [type=radio]), textarea, select, dialog, .modal");
  if (event.key === "/" && !typing && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    box.focus();
    box.select();
  }
}

/** @param {KeyboardEvent} event */
function moveOnArrows(event) {
  const step = {ArrowDown: 1, ArrowUp: -1}[event.key];
  /** @type {HTMLElement[]} */
  const stops = [box, ...part("table", HTMLElement).querySelectorAll(/** @type {"button"} */ (".ic-name"))];
  const position = stops.findIndex((stop) => stop === event.target);
  if (step && position >= 0 && !event.isComposing) {
    event.preventDefault();
    stops[position + step]?.focus();
  }
}
