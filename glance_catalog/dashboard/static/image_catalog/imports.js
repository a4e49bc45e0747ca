/** The imports that the page follows. They are remembered for as long as the browser's tab is open. */

import {part} from "./dom.js";
import {ImportCard} from "./import-card.js";
import * as storage from "./storage.js";

const place = part("imports", HTMLElement);
/** @type {Map<string, ImportCard>} */
const cards = new Map();
/** @type {Omit<import("./import-card.js").Handlers, "dismiss">} */
let handlers;

/** @param {typeof handlers} given */
export function start(given) {
  handlers = given;
  storage.recall("imports").forEach((tracked) => add(tracked, false));
}

/**
 * @param {Tracked} tracked An import that has just been started, or asked about.
 * @param {boolean} focus Whether the user is waiting to see it.
 */
export function track(tracked, focus) {
  const known = cards.get(tracked.id);
  // A new card would lack the request, which Retry and Edit need.
  const card = known?.running && !tracked.request ? known : add(tracked, true);
  if (focus) {
    card.element.focus();
  }
  handlers.changed();
}

/**
 * @param {Tracked} tracked
 * @param {boolean} isNew
 */
function add(tracked, isNew) {
  remove(tracked.id);
  const card = new ImportCard(tracked, isNew, {
    ...handlers,
    dismiss: () => {
      remove(tracked.id);
      part("text", HTMLInputElement).focus();
    },
  });
  cards.set(tracked.id, card);
  place.append(card.element);
  remember();
  return card;
}

/** @param {string} id */
function remove(id) {
  cards.get(id)?.close();
  cards.delete(id);
  remember();
}

function remember() {
  place.hidden = cards.size === 0;
  storage.remember("imports", [...cards.values()].map((card) => card.tracked));
}
