import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/** Imports run coordinator -> shared <- node-worker only. */
const forbid = (folder, others) => ({
  files: [`${folder}/**`],
  rules: { "no-restricted-imports": ["error", { patterns: others.map((other) => `**/${other}/**`) }] },
});

export default typescript.config(
  { ignores: ["dist", "runs", ".venv"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["**/*.ts"],
    ignores: ["shared/kernel/assembly/**", "examples/**"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-floating-promises": "error",
      "@typescript-eslint/switch-exhaustiveness-check": ["error", { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    // AssemblyScript puts @inline on functions, where TypeScript's grammar has no decorators.
    files: ["shared/kernel/assembly/*.ts"],
    processor: {
      preprocess: (text) => [text.replaceAll("@inline", "       ")],
      postprocess: (messages) => messages[0],
    },
  },
  forbid("shared", ["coordinator", "node-worker"]),
  forbid("coordinator", ["node-worker"]),
  forbid("node-worker", ["coordinator"]),
);
