/** All that the page knows of AngularJS, which Horizon is leaving. It works without it. */

/**
 * Keep AngularJS from following the URL. It would undo the Back button, because it
 * takes the query that the page was loaded with for the only right one.
 * This must run before AngularJS starts, as a module does.
 */
export function keepOffTheUrl() {
  globalThis.angular?.module("horizon.app").decorator("$browser", ["$delegate", (/** @type {any} */ browser) => {
    if (!browser.onUrlChange) {
      console.error("AngularJS has no $browser.onUrlChange, so Back may not work in the Image Catalog.");
    }
    browser.onUrlChange = () => {};
    return browser;
  }]);
}

/**
 * Return one of Horizon's services, if it has it.
 * @param {string} name
 */
export function service(name) {
  const injector = globalThis.angular?.element(document.body).injector();
  return injector?.has(name) ? injector.get(name) : null;
}
