/** The lists of values to tick. */

import {button, el, icon, part, redraw} from "./dom.js";
import * as format from "./format.js";
import * as labels from "./labels.js";
import * as state from "./state.js";

// A longer list gets a box that narrows it.
const LONG_LIST = 12;

const list = part("facet-list", HTMLElement);
/** @type {Map<string, string>} The text in each facet's box. */
const narrowings = new Map();

export function start() {
  const toggle = part("toggle-facets", HTMLButtonElement);
  toggle.addEventListener("click", () => {
    const open = part("facets", HTMLElement).classList.toggle("ic-open");
    toggle.setAttribute("aria-expanded", String(open));
  });
  part("skip", HTMLButtonElement).addEventListener("click", () => {
    part("facets", HTMLElement).querySelector(/** @type {"input"} */ ("input, button"))?.focus();
  });
}

/** @param {FacetValues[]} facets */
export function show(facets) {
  const scrolled = new Map(optionLists().map((each) => [each.dataset.facet, each.scrollTop]));
  redraw(list, ...facets.map(group));
  for (const each of optionLists()) {
    const top = scrolled.get(each.dataset.facet);
    if (top) {
      each.scrollTop = top;
    }
  }
}

function optionLists() {
  return [...list.querySelectorAll(/** @type {"div"} */ (".ic-options"))];
}

/** @param {FacetValues} facet */
function group(facet) {
  const ticked = state.getAll(facet.name);
  const added = facet.name.startsWith(state.PROPERTY);
  const expanded = state.getAll("more").includes(facet.name);
  const values = facet.values.filter(({value, count}) => count !== 0 || ticked.includes(value));
  if (values.length === 0 && !added) {
    return null;
  }
  const title = labels.facet(facet.name);
  const options = values.map(({value, count}) => option(facet, value, count, ticked.includes(value)));
  return el("div", {class: "ic-facet", role: "group", "aria-label": title},
    el("div", {class: "ic-facet-title"}, el("h2", {}, title), added && remover(facet.name)),
    expanded && values.length > LONG_LIST && narrower(facet.name, options),
    el("div", {class: "ic-options", "data-facet": facet.name}, ...options),
    values.length === 0 && el("div", {class: "ic-muted"}, gettext("No result has this property.")),
    expanded && facet.has_more && el("div", {class: "ic-muted"}, gettext("Search to see the rarer values.")),
    (facet.has_more || expanded) && button({
      class: "ic-link",
      "data-key": `more ${facet.name}`,
      "aria-expanded": String(expanded),
      onclick: () => state.adjust(state.toggled("more", facet.name)),
    }, expanded ? gettext("Show fewer") : gettext("Show more")));
}

/**
 * @param {FacetValues} facet
 * @param {string} value
 * @param {number | null} count
 * @param {boolean} checked
 */
function option(facet, value, count, checked) {
  const label = labels.value(facet.name, value);
  return el("label", {class: "ic-check"},
    el("input", {
      type: "checkbox",
      class: "text-primary",
      checked,
      "data-key": `tick ${facet.name} ${value}`,
      onchange: () => {
        const replaces = facet.single && !state.getAll(facet.name).includes(value);
        state.refine(replaces ? {[facet.name]: value} : state.toggled(facet.name, value));
      },
    }),
    el("span", {class: "ic-option", title: label}, label),
    count !== null && " ",
    count !== null && el("span", {class: "ic-muted"}, format.number(count)));
}

/**
 * @param {string} name
 * @param {HTMLElement[]} options
 */
function narrower(name, options) {
  const box = el("input", {
    type: "text",
    class: "form-control input-sm",
    value: narrowings.get(name),
    placeholder: gettext("Find a value"),
    "aria-label": gettext("Find a value"),
    "data-key": `narrow ${name}`,
    oninput: narrow,
  });

  function narrow() {
    narrowings.set(name, box.value);
    for (const each of options) {
      const text = each.querySelector(".ic-option")?.textContent ?? "";
      each.hidden = !text.toLowerCase().includes(box.value.toLowerCase());
    }
  }

  narrow();
  return box;
}

/** @param {string} name */
function remover(name) {
  const property = name.slice(state.PROPERTY.length);
  return button({
    class: "ic-plain",
    "aria-label": interpolate(gettext("Remove the filter %(name)s"), {name: property}, true),
    "data-key": `remove ${name}`,
    onclick: () => state.refine({[name]: "", facet: state.getAll("facet").filter((other) => other !== property)}),
  }, icon("close"));
}
