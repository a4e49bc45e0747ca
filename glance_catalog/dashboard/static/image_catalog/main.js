/** Connects the parts of the page. */

import * as addFacet from "./add-facet.js";
import * as angularjs from "./angularjs.js";
import * as bar from "./bar.js";
import * as chips from "./chips.js";
import {part} from "./dom.js";
import * as facets from "./facets.js";
import {Finder} from "./finder.js";
import * as importForm from "./import-form.js";
import * as imports from "./imports.js";
import * as labels from "./labels.js";
import * as notices from "./notices.js";
import * as pager from "./pager.js";
import * as searchbox from "./searchbox.js";
import * as state from "./state.js";
import * as table from "./table.js";
import * as theme from "./theme.js";

const rows = new table.Table();

const finder = new Finder({
  show(page, query) {
    labels.learnProjects(page.projects);
    if (page.rows.length > 0) {
      rows.show(page.rows, query);
    } else {
      rows.replace(notices.empty(page, query.get("q") ?? ""));
    }
    showAround(page, Number(query.get("page") ?? 1));
    facets.show(page.facets);
    chips.show();
    importForm.offer();
  },
  fail(error) {
    rows.replace(notices.failed(error, refresh));
    showAround(null, 1);
  },
  setBusy(busy) {
    part("results", HTMLElement).setAttribute("aria-busy", String(busy));
  },
});

/**
 * @param {Page | null} page
 * @param {number} number
 */
function showAround(page, number) {
  bar.show(page);
  pager.show(page, number);
  notices.showFallback(page, refresh);
  searchbox.showCompletions(page?.completions ?? []);
}

function refresh() {
  finder.refresh();
}

function update() {
  if (!finder.update()) {
    rows.draw();
  }
  chips.show();
}

angularjs.keepOffTheUrl();
searchbox.start();
state.subscribe(update);
update();
theme.adopt();
bar.start();
facets.start();
addFacet.start();
importForm.start();
imports.start({changed: refresh, edit: importForm.openDownload});
