/** Adds a facet for any property. */

import {call, failure} from "./api.js";
import {config} from "./config.js";
import {button, el, icon, part, redraw} from "./dom.js";
import * as state from "./state.js";

const place = part("add-facet", HTMLElement);

export function start() {
  showButton();
}

function showButton() {
  redraw(place, button({class: "ic-link", "data-key": "add", onclick: showForm},
    icon("plus"), " ", gettext("Filter by another property")));
}

async function showForm() {
  const known = el("datalist", {id: "ic-properties"});
  const box = el("input", {
    type: "text",
    class: "form-control input-sm",
    list: known.id,
    required: true,
    maxlength: 255,
    autocomplete: "off",
    placeholder: gettext("Property name"),
    "aria-label": gettext("Property name"),
    "data-key": "add",
    onkeydown: (/** @type {KeyboardEvent} */ event) => event.key === "Escape" && showButton(),
  });
  box.addEventListener("input", () => box.setCustomValidity(""));
  redraw(place, el("form", {
    class: "ic-add",
    onsubmit: (/** @type {Event} */ event) => {
      event.preventDefault();
      add(box);
    },
  }, box, known, el("button", {class: "btn btn-default btn-sm", "data-key": "add"}, gettext("Add"))));
  box.focus();
  // Without the list, a name can still be typed.
  /** @type {{properties?: {name: string, title: string | null}[]}} */
  const {properties = []} = await call("GET", "properties/").catch((error) => failure(error) && {});
  known.append(...properties.map(({name, title}) => el("option", {value: name}, title)));
}

/** @param {HTMLInputElement} box */
function add(box) {
  const ticked = state.ticks()
    .filter(({facet}) => facet.startsWith(state.PROPERTY))
    .map(({facet}) => facet.slice(state.PROPERTY.length));
  const names = [...new Set([...state.getAll("facet"), ...ticked, box.value.trim()])].filter(Boolean);
  if (names.length > config.max_properties) {
    box.setCustomValidity(gettext("Remove one of the added properties first."));
    box.reportValidity();
    return;
  }
  state.adjust({facet: names});
  showButton();
}
