/** Tells the style sheets the theme's colours, which Horizon has only in SCSS. */

import {el} from "./dom.js";

export function adopt() {
  const page = document.getElementById("image-catalog");
  const samples = el("div", {hidden: true}, el("a", {href: "#"}), el("span", {class: "btn btn-primary"}));
  document.body.append(samples);
  const [link, primary] = [...samples.children].map((sample) => getComputedStyle(sample));
  page?.style.setProperty("--ic-accent", darker(link.color));
  page?.style.setProperty("--ic-primary", darker(primary.backgroundColor));
  samples.remove();
}

/** @param {string} colour The default theme's blue has too little contrast for small text. */
function darker(colour) {
  return `color-mix(in srgb, ${colour} 78%, black)`;
}
