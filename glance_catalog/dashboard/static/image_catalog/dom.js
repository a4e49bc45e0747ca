/** Builds elements. Text only ever becomes text nodes, never markup. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} attributes
 *   A function listens for the event that `onNAME` names. False leaves an attribute out.
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      element.addEventListener(name.slice("on".length), value);
    } else if (value !== false && value !== null && value !== undefined) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  element.append(...present(children));
  return element;
}

/**
 * @param {Parameters<typeof el>[1]} attributes
 * @param {...Child} children
 */
export function button(attributes, ...children) {
  return el("button", {type: "button", ...attributes}, ...children);
}

/** @param {string} name One of the icons in icons.css. */
export function icon(name) {
  return el("span", {class: `ic-icon ic-icon-${name}`, "aria-hidden": "true"});
}

/**
 * Return an element of the page's template.
 * @template {HTMLElement} T
 * @param {string} name Its id, without "ic-".
 * @param {new () => T} type
 */
export function part(name, type) {
  const element = document.getElementById(`ic-${name}`);
  if (!(element instanceof type)) {
    throw new Error(`The template has no ${type.name} with the id ic-${name}.`);
  }
  return element;
}

/**
 * Replace an element's children. The focus stays on the one with the same `data-key`.
 * @param {HTMLElement} parent
 * @param {...Child} children
 */
export function redraw(parent, ...children) {
  const focused = document.activeElement;
  const hadFocus = focused instanceof HTMLElement && parent.contains(focused);
  parent.replaceChildren(...present(children));
  if (hadFocus && document.activeElement !== focused) {
    const twin = parent.querySelector(`[data-key="${CSS.escape(focused.dataset.key ?? "")}"]`);
    (twin instanceof HTMLElement ? twin : part("text", HTMLInputElement)).focus({preventScroll: true});
  }
}

/** @param {string[]} pieces Text of which every second piece matched the search. */
export function marked(pieces) {
  return pieces.map((piece, index) => (index % 2 ? el("mark", {}, piece) : piece));
}

/**
 * @param {"danger" | "warning" | "info"} kind
 * @param {...Child} children
 */
export function alert(kind, ...children) {
  return el("div", {class: `ic-alert ic-alert-${kind}`, role: "alert"},
    el("span", {class: `ic-icon ic-icon-${kind === "info" ? "info" : "alert"} text-${kind}`, "aria-hidden": "true"}),
    el("div", {}, ...children));
}

/** @param {string} text What a screen reader is to say. */
export function announce(text) {
  part("announcer", HTMLElement).textContent = text;
}

/** @param {Child[]} children */
function present(children) {
  return /** @type {(Node | string)[]} */ (children.filter(Boolean));
}
