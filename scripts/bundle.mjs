// Bundles the command and its workers into dist/bin, as Node takes longer to load their few hundred modules than a
// small fit takes to run. launcher.cjs loads the bundle. The library is not bundled.
import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { runInNewContext } from "node:vm";
import { build } from "esbuild";

/**
 * h5wasm carries HDF5's WebAssembly as a string of 4 MB, which would be parsed and decoded at every start. This moves
 * it to a file. A version of h5wasm that is laid out otherwise is bundled as it is.
 * @type {import("esbuild").Plugin}
 */
const unpackHdf5 = {
  name: "unpack-hdf5",
  setup(bundler) {
    bundler.onLoad({ filter: /h5wasm.*hdf5_util\.js$/ }, ({ path }) => {
      const source = readFileSync(path, "utf8");
      const opening = "function findWasmBinary(){return ";
      const start = source.indexOf(`${opening}binaryDecode('`) + opening.length;
      const end = source.indexOf("}function getBinarySync(", start);
      const decoder = /function binaryDecode\(.*?return o\}/.exec(source)?.[0];
      if (start < opening.length || end < 0 || !decoder) return undefined;
      mkdirSync("dist/bin", { recursive: true });
      writeFileSync("dist/bin/hdf5.wasm", runInNewContext(`${decoder};${source.slice(start, end)}`, { Uint8Array }));
      const read = 'require("node:fs").readFileSync(new URL("hdf5.wasm", import.meta.url))';
      return { contents: source.slice(0, start) + read + source.slice(end) };
    });
  },
};

/**
 * A plugin that changes the text of the files whose paths match.
 * @param {RegExp} filter @param {(source: string) => string} rewrite @returns {import("esbuild").Plugin}
 */
const rewriting = (filter, rewrite) => ({
  name: filter.source,
  setup: (bundler) => bundler.onLoad({ filter }, ({ path }) => ({ contents: rewrite(readFileSync(path, "utf8")) })),
});

const REWRITES = [
  // yargs measures its help text with a package that takes 30 ms to set up for emoji. Our help is ASCII.
  rewriting(/[/\\]string-width[/\\]index\.js$/, () => "export default (text) => text.length;"),
  // After each command yargs lays out its whole help text, in case that is asked for later. We never ask.
  rewriting(/yargs[/\\]build[/\\]lib[/\\]command\.js$/, (source) =>
    source.replace(".getUsageInstance().cacheHelpMessage()", ""),
  ),
  // Code from V8's cache cannot call `import()`, so the launcher lends its own.
  rewriting(/loading[/\\]import-module\.js$/, () => "export const importModule = launcher.importModule;"),
  // esbuild follows only the global `require`. This takes stdlib's error functions, which many fits use, into the bundle.
  rewriting(/numerics[/\\]special\.js$/, (source) =>
    source.replace("const require = createRequire(import.meta.url);", ""),
  ),
];

/** The libraries that draw are large, and have files of their own, which only what draws reads. */
const APART = { "@observablehq/plot": "plot", linkedom: "linkedom" };

/** @type {import("esbuild").Plugin} */
const keptApart = {
  name: "kept-apart",
  setup(bundler) {
    for (const [name, file] of Object.entries(APART))
      bundler.onResolve({ filter: new RegExp(`^${name}$`) }, () => ({ path: `./${file}.js`, external: true }));
  },
};

/** @type {import("esbuild").BuildOptions} */
const COMMON = { bundle: true, format: "cjs", platform: "node", logLevel: "error" };

for (const [name, file] of Object.entries(APART))
  await build({
    ...COMMON,
    stdin: { contents: `export * from "${name}";`, resolveDir: "dist" },
    outfile: `dist/bin/${file}.js`,
  });

const { outputFiles } = await build({
  ...COMMON,
  stdin: {
    contents: `export const command = () => import("./coordinator/main.js");
      export const worker = () => import("./node-worker/main.js");
      export const work = () => import("./node-worker/work.js");`,
    resolveDir: "dist",
  },
  write: false,
  external: ["zeromq"],
  supported: { "dynamic-import": false },
  // msgpackr's addon takes longer to find than it would save on our few strings.
  define: { "import.meta.url": "launcher.url", "process.env.MSGPACKR_NATIVE_ACCELERATION_DISABLED": '"true"' },
  plugins: [unpackHdf5, ...REWRITES, keptApart],
  banner: { js: '(function (module, require, launcher) { "use strict";' },
  footer: { js: "})" },
});
const [{ text }] = outputFiles;
// V8 takes a cache for any source of the right length, so the cache is named after the bundle's contents.
const hash = createHash("sha256").update(text).digest("hex").slice(0, 16);
const files = {
  "package.json": '{ "type": "commonjs" }\n',
  "bundle.js": text,
  "launcher.js": readFileSync("scripts/launcher.cjs", "utf8").replace("BUNDLE_HASH", hash),
  "rookery.js": '#!/usr/bin/env node\nrequire("./launcher.js").load().command().then(({ main }) => main());\n',
  "worker.js": 'require("./launcher.js").load().worker().then(({ main }) => main());\n',
  "work.mjs": 'import launcher from "./launcher.js";\nexport const { work } = await launcher.load().work();\n',
};
for (const [name, contents] of Object.entries(files))
  writeFileSync(`dist/bin/${name}`, contents, { mode: name === "rookery.js" ? 0o755 : 0o644 });
