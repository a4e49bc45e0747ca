/** Knows when a click is under way. A control that is redrawn between press and release loses the click. */

// Not a menu: the browser may keep its release from the page.
const CLICKABLE = "#image-catalog :is(a, button, label, input[type=checkbox], .ic-row)";
const ENDS = ["pointerup", "pointercancel", "contextmenu"];

let click = Promise.resolve();

addEventListener("pointerdown", ({button, target}) => {
  if (button === 0 && target instanceof Element && target.closest(CLICKABLE)) {
    click = new Promise((resolve) => {
      const pressed = new AbortController();
      const {signal} = pressed;
      // The click event follows the release.
      signal.addEventListener("abort", () => setTimeout(resolve));
      ENDS.forEach((name) => addEventListener(name, () => pressed.abort(), {capture: true, signal}));
      addEventListener("blur", () => pressed.abort(), {signal});
    });
  }
}, {capture: true});

/** Wait for the end of the click that is under way, if there is one. */
export function released() {
  return click;
}
