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
 * Replace an element's children, and keep the focus.
 * @param {HTMLElement} parent
 * @param {...Child} children
 */
export function redraw(parent, ...children) {
  keepFocus(parent, () => parent.replaceChildren(...present(children)));
}

/**
 * Change what an element holds, and keep the focus.
 * @param {HTMLElement} parent
 * @param {() => void} change
 */
export function keepFocus(parent, change) {
  const focused = document.activeElement;
  const hadFocus = focused instanceof HTMLElement && parent.contains(focused);
  change();
  if (hadFocus && document.activeElement !== focused) {
    refocus(parent, focused);
  }
}

/** Return a function that brings the focus back after a dialog, unless the page has put it elsewhere. */
export function markFocus() {
  const focused = document.activeElement;
  const parent = focused?.closest("[data-keeps-focus], #image-catalog");
  return () => {
    const placed = document.activeElement?.matches("#image-catalog :not(dialog, dialog *)");
    if (parent && focused instanceof HTMLElement && !placed) {
      refocus(parent, focused);
    }
  };
}

/**
 * Focus a control again. If it has gone, the one with the same `data-key` takes its place.
 * Without such a one, the focus goes to the enclosing element with `data-keeps-focus`, or else to the search box.
 * @param {Element} parent
 * @param {HTMLElement} focused
 */
function refocus(parent, focused) {
  const twin = focused.isConnected ? focused :
    parent.querySelector(`[data-key="${CSS.escape(focused.dataset.key ?? "")}"]`);
  const heir = twin ?? parent.closest("[data-keeps-focus]");
  const usable = heir instanceof HTMLElement && heir.isConnected;
  (usable ? heir : part("text", HTMLInputElement)).focus({preventScroll: true});
  if (twin instanceof HTMLInputElement && focused instanceof HTMLInputElement && twin.type === "text") {
    twin.setSelectionRange(focused.selectionStart, focused.selectionEnd, focused.selectionDirection ?? undefined);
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
