/** Says why there are no rows, or fewer features than usual, and what to do. */

import {alert, button, el, icon, part, redraw} from "./dom.js";
import * as labels from "./labels.js";
import * as state from "./state.js";

const place = part("notices", HTMLElement);
const FALLBACKS = {
  absent: gettext("This cloud has no search engine."),
  down: gettext("Search is not available at the moment."),
  refused: gettext("You are not allowed to use search."),
};

/**
 * @param {Page | null} page
 * @param {() => void} retry
 */
export function showFallback(page, retry) {
  const names = page?.ignored.map(labels.facet).join(", ");
  const notice = page?.fallback && alert(page.fallback === "down" ? "warning" : "info",
    el("strong", {}, FALLBACKS[page.fallback]), " ",
    gettext("Your words are matched in image names only, and filters have no counts."), " ",
    page.fallback === "down" && button({class: "ic-link", onclick: retry}, gettext("Try search again")),
    names && el("div", {}, el("strong", {}, interpolate(
      gettext("These filters need search, and are not applied: %(names)s."), {names}, true))));
  // A screen reader speaks at each change.
  if ((notice?.textContent ?? "") !== place.textContent) {
    redraw(place, notice);
  }
}

/**
 * @param {Page} page A page without rows.
 * @param {string} text What was searched for.
 */
export function empty(page, text) {
  if (page.total_rows > 0) {
    return panel("search", gettext("This page is past the last result."), null,
      action(gettext("Go to the first page"), () => state.refine({})));
  }
  const filtered = state.ticks().length > 0;
  if (!text.trim() && !filtered) {
    return panel("import", gettext("There are no images yet."),
      gettext("Images appear here when you import them, or when others share or publish them."));
  }
  return panel("search",
    text.trim() ? interpolate(gettext("No images match “%(text)s”."), {text}, true) : gettext("No images match."),
    filtered ? gettext("Remove some filters to see more.") : gettext("Check the spelling, or use fewer words."),
    filtered && action(gettext("Remove all filters"), state.clearTicks),
    Boolean(text) && action(gettext("Clear search"), () => state.refine({q: ""})));
}

/**
 * @param {import("./api.js").ApiError} error
 * @param {() => void} retry
 */
export function failed(error, retry) {
  // Without a target, AngularJS swallows a link to the address that the page was loaded with.
  const startOver = el("a", {class: "btn btn-default", href: location.pathname, target: "_self"},
    gettext("Start over"));
  const shown = panel("alert", gettext("The images could not be loaded."), error.message,
    error.status === 400 ? startOver : action(gettext("Try again"), retry));
  shown.setAttribute("role", "alert");
  return shown;
}

/**
 * @param {string} label
 * @param {() => void} onclick
 */
function action(label, onclick) {
  return button({class: "btn btn-default", "data-key": label, onclick}, label);
}

/**
 * @param {string} picture
 * @param {string} title
 * @param {string | null} advice
 * @param {...Child} actions
 */
function panel(picture, title, advice, ...actions) {
  return el("div", {class: "ic-empty"},
    icon(picture), el("h2", {class: "h4"}, title), advice && el("p", {}, advice),
    el("div", {class: "ic-actions"}, ...actions));
}
