/** Calls the panel's routes in Horizon. */

import {config} from "./config.js";
import * as pointer from "./pointer.js";

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if nothing answered.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/**
 * Return the JSON of an answer, or throw an ApiError that a user can read.
 * @param {"GET" | "POST" | "DELETE"} method
 * @param {string} path
 * @param {{body?: object, signal?: AbortSignal}} options
 * @returns {Promise<any>}
 */
export async function call(method, path, {body, signal} = {}) {
  const csrf = document.querySelector("#image-catalog [name=csrfmiddlewaretoken]");
  const response = await fetch(config.api + path, {
    method,
    signal,
    body: body && JSON.stringify(body),
    headers: {
      "Content-Type": "application/json",
      "X-Catalog-Scope": encodeURIComponent(config.scope),
      "X-CSRFToken": csrf?.getAttribute("value") ?? "",
      "X-Requested-With": "XMLHttpRequest",
    },
  }).catch(() => {
    throw new ApiError(gettext("The dashboard cannot be reached. Check your connection."), 0);
  });
  if (response.status === 401) {
    const here = location.pathname + location.search;
    location.assign(`${config.login}?next=${encodeURIComponent(here)}`);
    throw new ApiError(gettext("Your session has ended. Log in again."), 401);
  }
  const answer = await response.json().catch(() => null);
  await pointer.released();
  if (response.ok && answer) {
    return answer;
  }
  const unexplained = interpolate(
    gettext("The dashboard answered with status %(status)s. Reload the page."), {status: response.status}, true);
  throw new ApiError(answer?.message ?? unexplained, response.status);
}

/** @param {unknown} error What call() threw. Anything else is a bug, and is thrown on. */
export function failure(error) {
  if (error instanceof ApiError) {
    return error;
  }
  throw error;
}
