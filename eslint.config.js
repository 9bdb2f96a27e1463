import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";
import { importOrder } from "./scripts/lint/import-order.mjs";

const IMPORTS =
  ":matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration, TSImportType)";
const noImportOf = (pattern, message) => ({ selector: `${IMPORTS} > Literal.source[value=/${pattern}/]`, message });

const NO_COORDINATOR = noImportOf(
  "\\x2fcoordinator\\x2f",
  "A worker shares code with the coordinator only through shared/.",
);
const NO_SOCKETS = noImportOf(
  "^(zeromq|(node:)?(net|tls|dgram|dns|https?|http2|cluster))$",
  "Nothing in shared/ touches a socket.",
);
const NO_FILES = noImportOf(
  "^(h5wasm|(node:)?(fs|child_process|worker_threads))\\b",
  "The mathematics touches no file or process.",
);
const NO_XRAYS = noImportOf("^\\..*\\W(xray|fits|tables|supernova)\\W", "A sampler knows nothing of X-rays.");

/** The mechanical part of the style in CONTRIBUTING.md. */
const PLAIN_CODE = [
  { selector: "Identifier[name='own']", message: "Name it for what it holds." },
  { selector: "Identifier[name=/^(MOST|FEWEST)_/]", message: "Write MAX_ or MIN_." },
  {
    selector:
      ":matches(ObjectExpression > SpreadElement > ObjectExpression, ArrayExpression > SpreadElement > ArrayExpression)",
    message: "Write these entries in place, and let the formatter lay them out.",
  },
];

/** A later setting of this rule replaces an earlier one, so each lists all that holds for its files. */
const restrict = (files, ...restrictions) => ({
  files: [files],
  rules: { "no-restricted-syntax": ["error", ...PLAIN_CODE, ...restrictions] },
});

export default typescript.config(
  { ignores: ["dist", "runs", ".venv", "tests/fixtures"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["**/*.ts"],
    ignores: ["shared/*/assembly/**", "examples/**", ".ci/**"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      // An option type is an empty interface that extends the type of its declarations.
      "@typescript-eslint/no-empty-object-type": ["error", { allowInterfaces: "with-single-extends" }],
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/switch-exhaustiveness-check": ["error", { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    // AssemblyScript puts @inline on functions, where TypeScript's grammar has no decorators.
    files: ["shared/*/assembly/**/*.ts"],
    processor: {
      preprocess: (text) => [text.replaceAll("@inline", "       ")],
      postprocess: (messages) => messages[0],
    },
  },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["{coordinator,node-worker,shared}/**/*.ts"],
    ignores: ["shared/*/assembly/**"],
    plugins: { rookery: { rules: { "import-order": importOrder } } },
    rules: { "rookery/import-order": "error" },
  },
  restrict("**/*.{ts,js,mjs,cjs}"),
  restrict("node-worker/**/*.ts", NO_COORDINATOR),
  restrict("shared/**/*.ts", NO_SOCKETS),
  restrict("shared/{xray,supernova,campaign,jobs}/**/*.ts", NO_SOCKETS, NO_FILES),
  restrict("shared/{sampling,numerics}/**/*.ts", NO_SOCKETS, NO_FILES, NO_XRAYS),
  // This file reads the WebAssembly that it calls.
  restrict("shared/numerics/routines.ts", NO_SOCKETS),
);
