/** Requests without a clear answer, which may have made an image. Sending the same key makes no second one. */

import * as storage from "./storage.js";

/** @type {{key: string, request: ImportRequest}[]} */
let sent = storage.recall("unanswered");

/**
 * Return the key of an unanswered request for the same URL or name, or else a new key.
 * @param {ImportRequest} wanted
 */
export function keyFor({url, name}) {
  const earlier = sent.find(({request}) => request.url === url || request.name === name);
  // Not crypto.randomUUID(), which a page without HTTPS lacks.
  return earlier?.key ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
}

/**
 * @param {string} key
 * @param {ImportRequest} request
 */
export function add(key, request) {
  sent.push({key, request});
  storage.remember("unanswered", sent);
}

/** Forget a request that was refused. Earlier ones with its key stay. */
export function removeLast() {
  sent.pop();
  storage.remember("unanswered", sent);
}

/**
 * Forget a key that has been answered, and return the requests that had it.
 * @param {string} key
 */
export function remove(key) {
  const removed = sent.filter((each) => each.key === key);
  sent = sent.filter((each) => each.key !== key);
  storage.remember("unanswered", sent);
  return removed.map(({request}) => request);
}
