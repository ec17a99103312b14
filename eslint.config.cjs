// CommonJS, since only `require` finds the packages that scripts/eslint puts in .venv.
const js = require("@eslint/js");
const globals = require("globals");

module.exports = [
  { ignores: [".venv/", "build/"] },
  {
    files: ["**/*.js"],
    ...js.configs.recommended,
    languageOptions: { globals: globals.browser },
  },
];
