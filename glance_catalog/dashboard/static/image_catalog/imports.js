/** The imports that the page follows. They are remembered for as long as the browser's tab is open. */

import {config} from "./config.js";
import {part} from "./dom.js";
import {ImportCard} from "./import-card.js";

const KEY = `image-catalog-imports ${config.scope}`;

const place = part("imports", HTMLElement);
/** @type {Map<string, ImportCard>} */
const cards = new Map();
/** @type {Omit<import("./import-card.js").Handlers, "dismiss">} */
let handlers;

/** @param {typeof handlers} given */
export function start(given) {
  handlers = given;
  recall().forEach((tracked) => add(tracked, false));
}

/** @param {Tracked} tracked An import that has just been started, or asked about. */
export function track(tracked) {
  const card = cards.get(tracked.id);
  // A new card would lack the request, which Retry and Edit need.
  (card?.running && !tracked.request ? card : add(tracked, true)).element.focus();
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
  try {
    sessionStorage.setItem(KEY, JSON.stringify([...cards.values()].map((card) => card.tracked)));
  } catch {
    // Without storage, a reload forgets them. The imports go on.
  }
}

/** @returns {Tracked[]} */
function recall() {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? "[]");
  } catch {
    return [];
  }
}
