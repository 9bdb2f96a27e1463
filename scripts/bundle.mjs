// Bundles the command and its workers into dist/bin, as Node takes longer to load their few hundred modules than a
// small fit takes to run. The library is not bundled.
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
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
 * yargs measures its help text with a package that takes 30 ms to set up for emoji. Our help is ASCII.
 * @type {import("esbuild").Plugin}
 */
const plainWidths = {
  name: "plain-widths",
  setup(bundler) {
    bundler.onLoad({ filter: /[/\\]string-width[/\\]index\.js$/ }, () => ({
      contents: "export default (text) => text.length;",
    }));
  },
};

await build({
  entryPoints: {
    rookery: "dist/coordinator/main.js",
    worker: "dist/node-worker/main.js",
    work: "dist/node-worker/work.js",
  },
  outdir: "dist/bin",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  logLevel: "error",
  external: ["zeromq", "tsx"],
  plugins: [unpackHdf5, plainWidths],
  // The CommonJS packages among the dependencies need a `require`.
  banner: {
    js: 'import { createRequire as makeRequire } from "node:module"; const require = makeRequire(import.meta.url);',
  },
});
chmodSync("dist/bin/rookery.js", 0o755);
