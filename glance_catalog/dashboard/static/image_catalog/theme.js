/** Tells the style sheets the theme's colour for links, which Horizon has only in SCSS. */

import {el} from "./dom.js";

export function adopt() {
  const page = document.getElementById("image-catalog");
  const link = el("a", {href: "#"});
  page?.append(link);
  // Darker, because the default theme's blue has too little contrast for small text.
  page?.style.setProperty("--ic-accent", `color-mix(in srgb, ${getComputedStyle(link).color} 78%, black)`);
  link.remove();
}
