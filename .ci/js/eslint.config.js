// Run from the repository's root, to which these paths are relative.
import js from "@eslint/js";
import globals from "globals";

import exempt from "./exempt.json" with { type: "json" };

export default [
  { ignores: ["**/site-packages/", ".venv/", ...exempt] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error", "no-eval": "error" } },
  { rules: { "no-warning-comments": ["error", { terms: ["@ts-nocheck", "@ts-ignore"], location: "anywhere" }] } },
  { files: ["static/**", "tests/**"], languageOptions: { ecmaVersion: 2022, globals: globals.browser } },
  { files: [".ci/**"], languageOptions: { globals: globals.node } },
];
