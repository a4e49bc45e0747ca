/** What the server has told the page about the user and the cloud. */

import {part} from "./dom.js";

/** @type {Config} */
export const config = JSON.parse(part("config", HTMLScriptElement).text);
