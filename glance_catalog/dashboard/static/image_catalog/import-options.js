/** What the cloud allows an import to do. */

import {call} from "./api.js";

/** @type {Promise<ImportOptions> | null} */
let asked = null;

/** Ask once, or again after a failure. */
export function importOptions() {
  asked ??= call("GET", "imports/").catch((error) => {
    asked = null;
    throw error;
  });
  return asked;
}
