import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/** What a folder may not import, at the top of a file or on demand, and why. */
const BARRED = {
  coordinator: ["(^|\\W)coordinator\\W", "Imports run coordinator -> shared <- node-worker."],
  worker: ["(^|\\W)node-worker\\W", "Imports run coordinator -> shared <- node-worker."],
  scripts: ["^\\..*\\x2f(scripts|tests)\\x2f", "The product does not depend on its scripts or tests."],
  sockets: ["^(zeromq|(node:)?(net|tls|dgram|dns|https?|http2|cluster))$", "Nothing in shared/ touches a socket."],
  files: ["^(h5wasm|(node:)?(fs|child_process|worker_threads))\\b", "The mathematics touches no file or process."],
  xrays: ["^\\..*\\W(xray|fits|tables|supernova)\\W", "A sampler knows nothing of X-rays."],
};
const IN_SHARED = ["coordinator", "worker", "scripts", "sockets"];

const forbid = (folder, names) => ({
  files: [`${folder}/**`],
  rules: {
    "no-restricted-syntax": [
      "error",
      ...names.map((name) => ({
        selector: `:matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration, TSImportType) > Literal.source[value=/${BARRED[name][0]}/]`,
        message: BARRED[name][1],
      })),
    ],
  },
});

export default typescript.config(
  { ignores: ["dist", "runs", ".venv"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["**/*.ts"],
    ignores: ["shared/*/assembly/**", "examples/**", ".ci/**"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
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
  forbid("coordinator", ["worker", "scripts"]),
  forbid("node-worker", ["coordinator", "scripts"]),
  forbid("shared", IN_SHARED),
  forbid("shared/{xray,supernova,campaign}", [...IN_SHARED, "files"]),
  forbid("shared/{sampling,numerics}", [...IN_SHARED, "files", "xrays"]),
);
