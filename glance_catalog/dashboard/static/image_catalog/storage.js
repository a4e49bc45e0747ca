/** Lists that last for as long as the browser's tab is open, apart for each user, project and region. */

import {config} from "./config.js";

/**
 * @param {string} name
 * @param {object[]} list
 */
export function remember(name, list) {
  try {
    sessionStorage.setItem(key(name), JSON.stringify(list));
  } catch {
    // Without storage, a reload forgets the list.
  }
}

/**
 * @param {string} name
 * @returns {any[]}
 */
export function recall(name) {
  try {
    return JSON.parse(sessionStorage.getItem(key(name)) ?? "[]");
  } catch {
    return [];
  }
}

/** @param {string} name */
function key(name) {
  return `image-catalog-${name} ${config.scope}`;
}
