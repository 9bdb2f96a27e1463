// The lint rule that holds the layout, on small projects of its own.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import test from "ava";
import { ESLint } from "eslint";
import typescript from "typescript-eslint";
import { importOrder } from "../../scripts/lint/import-order.mjs";
import { folder } from "../helpers/environment.js";

/** The rule's messages about the first of `files`. */
async function lint(t, files) {
  const at = folder(t);
  for (const top of ["coordinator", "node-worker", "shared"]) mkdirSync(at(top));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(at(path)), { recursive: true });
    writeFileSync(at(path), text);
  }
  const overrideConfig = {
    files: ["**/*.ts"],
    languageOptions: { parser: typescript.parser },
    plugins: { rookery: { rules: { "import-order": importOrder } } },
    rules: { "rookery/import-order": "error" },
  };
  const [{ messages }] = await new ESLint({ cwd: at(), overrideConfigFile: true, overrideConfig }).lintFiles(
    Object.keys(files)[0],
  );
  return messages.map(({ message }) => message).join("\n");
}

const IMPORT_FORMS = {
  "an import": (path) => `import { x } from "${path}";`,
  "an import of a type": (path) => `import type { X } from "${path}";`,
  "an import on demand": (path) => `export const load = () => import("${path}");`,
  "an inline type": (path) => `export type Y = import("${path}").X;`,
  "a re-export": (path) => `export type { X } from "${path}";`,
};

for (const [form, importing] of Object.entries(IMPORT_FORMS)) {
  test(`${form} may lead down the layers, but not up, sideways or in a circle`, async (t) => {
    t.is(await lint(t, { "coordinator/report/a.ts": importing("../run/b.js") }), "");
    t.regex(
      await lint(t, { "coordinator/run/a.ts": importing("../report/b.js") }),
      /run\/ may not import coordinator\/report\//,
    );
    t.regex(await lint(t, { "coordinator/input/a.ts": importing("../cluster/b.js") }), /may not import/);
    const circle = {
      "shared/xray/a.ts": importing("./b.js"),
      "shared/xray/b.ts": importing("./c.js"),
      "shared/xray/c.ts": importing("./a.js"),
    };
    t.regex(
      await lint(t, circle),
      /cycle: shared\/xray\/a.ts -> shared\/xray\/b.ts -> shared\/xray\/c.ts -> shared\/xray\/a.ts/,
    );
  });
}

test("a feature may build on another, but the two may not import each other, even through different files", async (t) => {
  const agnOnFit = { "coordinator/features/agn/a.ts": 'import "../fit/b.js";', "coordinator/features/fit/b.ts": "" };
  t.is(await lint(t, agnOnFit), "");
  t.regex(
    await lint(t, { ...agnOnFit, "coordinator/features/fit/c.ts": 'import "../agn/d.js";' }),
    /cycle: coordinator\/features\/agn\/ -> coordinator\/features\/fit\/ -> coordinator\/features\/agn\//,
  );
  t.regex(await lint(t, { "coordinator/features/fit/a.ts": 'import "../library.js";' }), /may not import/);
});

test("a new top folder must be given its place", async (t) => {
  t.regex(await lint(t, { "coordinator/extras/a.ts": 'import "../run/b.js";' }), /is in no layer/);
});
