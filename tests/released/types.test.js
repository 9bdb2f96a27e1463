import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import ts from "typescript";
import { folder, near, ROOT } from "../helpers/environment.js";
import { RELEASES } from "./releases.js";
import { compileErrors, incompatibilities } from "./type-checks.js";

const CURRENT = join(ROOT, "dist/coordinator/index.d.ts");

// The quick build writes no type declarations. All tests that need them are in this file, so that only one builds them.
test.before(() => {
  execFileSync(process.execPath, [join(ROOT, "scripts/build.mjs"), "--types"], { stdio: "pipe" });
});

for (const { version, path, read } of RELEASES) {
  test(`every type and function of ${version} can be used as it could be`, (t) => {
    const library = read("interface/library.yaml");
    t.deepEqual(incompatibilities(path("interface/index.d.ts"), CURRENT, library, folder(t)("usage.mts")), []);
  });
}

test("a user's programs compile under strict, without @types/node", (t) => {
  const at = folder(t, {
    "main.mts": `
      import "./user-program.mjs";
      import { NestedSampler, type RunOptions, sample } from "rookery";

      interface LabelledOptions extends RunOptions {
        label: string;
      }
      const { label, ...options }: LabelledOptions = { label: "first", method: "mcmc", onProgress: ({ calls }) => calls };
      export const logZ: number | null = (await sample(label, options)).logz;

      export class SeededSampler extends NestedSampler {
        protected override fixedOptions(): RunOptions {
          return { ...super.fixedOptions(), seed: 1 };
        }
      }`,
  });
  cpSync(join(ROOT, ".ci/user-program.ts"), at("user-program.mts"));
  t.deepEqual(compileErrors(at("main.mts"), { paths: { rookery: [CURRENT] }, skipDefaultLibCheck: true }), []);
});

test("a strict TypeScript program elsewhere compiles against the package, and runs", (t) => {
  const program = `import { type Result, sample } from "rookery";
const result: Result = await sample({ paramNames: ["x"], logLikelihood: ([x]) => -x }, { seed: 1 });
// @ts-expect-error: the types are real
void (() => sample("p.mjs", { method: "guess" }));
console.log(result.logz);`;
  const at = folder(t, { "package.json": '{ "type": "module" }', "main.ts": program });
  mkdirSync(at("node_modules"));
  symlinkSync(ROOT, at("node_modules/rookery"));
  const node = (...args) => spawnSync(process.execPath, args, { cwd: at(), encoding: "utf8" });
  const compiled = node(join(ROOT, "node_modules/typescript/bin/tsc"), "--strict", "--module", "nodenext", "main.ts");
  t.is(compiled.status, 0, compiled.stdout);
  near(t, Number(node("main.js").stdout), Math.log(1 - 1 / Math.E), 0.05);
});

test("every option of the published types has a doc comment, with its default", (t) => {
  const program = ts.createProgram([CURRENT], { module: ts.ModuleKind.NodeNext, strict: true, types: [] });
  const checker = program.getTypeChecker();
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(CURRENT)));
  const comments = {};
  for (const symbol of exported.filter(({ name }) => /(Options|Overrides)$/.test(name))) {
    for (const property of checker.getDeclaredTypeOfSymbol(checker.getAliasedSymbol(symbol)).getProperties())
      comments[`${symbol.name}.${property.name}`] = ts.displayPartsToString(property.getDocumentationComment(checker));
  }
  t.deepEqual(
    Object.keys(comments).filter((name) => comments[name] === ""),
    [],
  );
  t.regex(comments["RunOptions.dlogz"], /^The error of ln Z is at most this\. Default: 0\.5\.$/);
  t.regex(comments["CalibrateOptions.runs"], /Default: 100\.$/);
});

test("the comparison of types notices each kind of loss, and allows additions", (t) => {
  const at = folder(t, {
    "package.json": '{ "type": "module" }',
    "released.d.ts": `
      export interface Options { seed?: number; limits?: { calls?: number }; method?: "nested" | "mcmc"; out?: string }
      export interface Result { readonly logz: number; readonly folder?: string }
      export type Gone = string;
      export declare function run(options: Options): Promise<Result>;
      export declare function draw(count?: number): void;`,
    "current.d.ts": `
      export interface Options { seed?: number; limits?: { time?: number }; method?: "nested"; readonly out?: string }
      export interface Result { readonly logz: number | null }
      export declare function run(options: Options): Promise<Result>;
      export declare function draw(count: number): void;`,
  });
  const library = { exports: { run: {}, draw: {} }, inputTypes: ["Options"], outputTypes: ["Result"] };
  const problems = incompatibilities(at("released.d.ts"), at("current.d.ts"), library, at("usage.mts")).join("\n");
  const expected = ["passOptions", "writeOptions", "receiveResult", "usedraw", "Gone is not exported"];
  for (const text of [...expected, "Options.limits.calls is missing", "run()[].folder is missing"])
    t.true(problems.includes(text), `${text} in:\n${problems}`);

  const widened = readFileSync(at("released.d.ts"), "utf8")
    .replace('"mcmc";', '"mcmc" | "laplace"; walkers?: number;')
    .replace("readonly logz", "readonly ess: number; readonly logz");
  const widenedAt = folder(t, { "package.json": '{ "type": "module" }', "widened.d.ts": widened });
  t.deepEqual(incompatibilities(at("released.d.ts"), widenedAt("widened.d.ts"), library, at("usage.mts")), []);
});
