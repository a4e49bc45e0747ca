/** The ticked values, each of which a click removes. */

import {button, el, icon, part, redraw} from "./dom.js";
import * as labels from "./labels.js";
import * as state from "./state.js";

const place = part("chips", HTMLElement);

export function show() {
  const ticks = state.ticks();
  redraw(place,
    ...ticks.map(({facet, value}, position) => {
      const words = {facet: labels.facet(facet), value: labels.value(facet, value)};
      return button({
        class: "ic-chip",
        "aria-label": interpolate(gettext("Remove %(facet)s: %(value)s"), words, true),
        // By position, so that the focus moves to the next chip.
        "data-key": position,
        onclick: () => state.refine(state.toggled(facet, value)),
      }, el("span", {}, interpolate(gettext("%(facet)s: %(value)s"), words, true)), icon("close"));
    }),
    ticks.length > 0 && button({class: "ic-link", "data-key": ticks.length, onclick: state.clearTicks},
      gettext("Clear filters")));
}
