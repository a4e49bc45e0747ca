/** The page's state, which is the query of its URL. state.py reads the same parameters. */

export const PROPERTY = "property.";
const FACETS = [
  "origin", "project", "distribution", "version", "architecture", "format", "status", "tag", "store", "size", "age",
];
// These say which rows are open, and need no new search.
const OPENED = ["image", "builds"];

/** @type {(() => void)[]} */
const listeners = [];
let parameters = new URLSearchParams(location.search);
let typing = false;

addEventListener("popstate", () => {
  parameters = new URLSearchParams(location.search);
  typing = false;
  notify();
});

/** @param {() => void} listener Called after each change. */
export function subscribe(listener) {
  listeners.push(listener);
}

/** @param {string} name */
export function get(name) {
  return parameters.getAll(name).at(-1) ?? "";
}

/** @param {string} name */
export function getAll(name) {
  return [...new Set(parameters.getAll(name))];
}

/** Return each ticked value with its facet. */
export function ticks() {
  return [...new Set(parameters.keys())]
    .filter((name) => FACETS.includes(name) || name.startsWith(PROPERTY))
    .flatMap((facet) => getAll(facet).map((value) => ({facet, value})));
}

/** Return the parameters that decide the results. */
export function query() {
  return changed(Object.fromEntries([...OPENED, "builds_of", "fresh", "skip_search"].map((name) => [name, ""])));
}

/**
 * Return the URL of the page after some changes.
 * @param {Record<string, string | string[]>} changes
 */
export function href(changes) {
  return url(changed(changes));
}

/**
 * Change what is found, and go back to the first page.
 * @param {Record<string, string | string[]>} changes Empty text removes a parameter.
 */
export function refine(changes) {
  go({page: "", image: "", builds: "", ...changes}, false);
  typing = false;
}

/**
 * Change the text. A run of keystrokes is one step for the Back button.
 * @param {string} text
 */
export function type(text) {
  go({page: "", image: "", builds: "", q: text}, typing);
  typing = true;
}

export function endTyping() {
  typing = false;
}

/**
 * Change the view, without a step for the Back button.
 * @param {Record<string, string | string[]>} changes
 */
export function adjust(changes) {
  go(changes, true);
}

/**
 * Return a parameter's values with one added or taken out.
 * @param {string} name
 * @param {string} value
 */
export function toggled(name, value) {
  const values = getAll(name);
  return {[name]: values.includes(value) ? values.filter((other) => other !== value) : [...values, value]};
}

export function clearTicks() {
  refine(Object.fromEntries(ticks().map(({facet}) => [facet, ""])));
}

/** @param {Record<string, string | string[]>} changes */
function changed(changes) {
  const next = new URLSearchParams(parameters);
  for (const [name, values] of Object.entries(changes)) {
    next.delete(name);
    for (const value of values === "" ? [] : [values].flat()) {
      next.append(name, value);
    }
  }
  return next;
}

/** @param {URLSearchParams} search */
function url(search) {
  return location.pathname + (String(search) && `?${search}`);
}

/**
 * @param {Record<string, string | string[]>} changes
 * @param {boolean} replace
 */
function go(changes, replace) {
  const before = String(parameters);
  parameters = changed(changes);
  try {
    history[replace || String(parameters) === before ? "replaceState" : "pushState"](null, "", url(parameters));
  } catch {
    // Some browsers refuse very frequent changes; the next one catches up.
  }
  notify();
}

function notify() {
  listeners.forEach((listener) => listener());
}
