import js from "@eslint/js";
import globals from "globals";

// Tenants' text must never be parsed as markup.
const MARKUP = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe", "createContextualFragment"];

export default [{
  files: ["glance_catalog/dashboard/static/**/*.js"],
  languageOptions: {
    globals: {...globals.browser, gettext: "readonly", ngettext: "readonly", interpolate: "readonly"},
  },
  rules: {
    ...js.configs.recommended.rules,
    curly: "error",
    eqeqeq: "error",
    "max-len": ["error", 120],
    "no-eval": "error",
    "no-new-func": "error",
    "no-restricted-properties": ["error", ...MARKUP.map((property) => ({property, message: "Use dom.js."}))],
    "no-restricted-syntax": ["error", {
      selector: "CallExpression[callee.name=/^n?gettext$/][arguments.0.type!=Literal]",
      message: "Only a literal string can be extracted for translation.",
    }],
    "no-var": "error",
    "prefer-const": "error",
    quotes: "error",
    semi: "error",
  },
}];
