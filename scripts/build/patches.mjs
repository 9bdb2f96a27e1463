// The changes that the bundle makes to its dependencies. Each is here because it saves over 5 % of a small fit, which
// ../bench/tricks.ts can measure. If a new version of a dependency no longer matches its patch, the build fails.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";

/**
 * A plugin that replaces the source of the files whose paths match. It fails the build if no file matches, or if
 * `patch` returns undefined.
 * @param {string} name @param {RegExp} filter @param {(source: string) => string | undefined} patch
 * @returns {import("esbuild").Plugin}
 */
function requiredPatch(name, filter, patch) {
  /** @param {string} reason */
  const failure = (reason) => ({
    errors: [{ text: `The patch of ${name} ${reason}. Update or remove it in scripts/build/patches.mjs.` }],
  });
  return {
    name,
    setup(bundler) {
      let hasMatched = false;
      bundler.onLoad({ filter }, ({ path }) => {
        hasMatched = true;
        const contents = patch(readFileSync(path, "utf8"));
        return contents === undefined ? failure(`no longer matches ${path}`) : { contents };
      });
      bundler.onEnd(({ errors }) => (hasMatched || errors.length > 0 ? undefined : failure("found no file to change")));
    },
  };
}

/**
 * h5wasm carries HDF5's WebAssembly as a string of 4 MB, which would be parsed and decoded at every start. This patch
 * moves the WebAssembly to hdf5.wasm in `folder`, the bundle's folder.
 * @param {string} folder @returns {import("esbuild").Plugin}
 */
export function unpackHdf5(folder) {
  return requiredPatch("h5wasm", /h5wasm.*hdf5_util\.js$/, (source) => {
    const opening = "function findWasmBinary(){return ";
    const openingAt = source.indexOf(`${opening}binaryDecode('`);
    const start = openingAt + opening.length;
    const end = source.indexOf("}function getBinarySync(", start);
    const decoder = /function binaryDecode\(.*?return o\}/.exec(source)?.[0];
    if (openingAt < 0 || end < 0 || !decoder) return undefined;
    writeFileSync(join(folder, "hdf5.wasm"), runInNewContext(`${decoder};${source.slice(start, end)}`, { Uint8Array }));
    const readWasm = 'require("node:fs").readFileSync(new URL("hdf5.wasm", import.meta.url))';
    return source.slice(0, start) + readWasm + source.slice(end);
  });
}

/**
 * yargs measures its help text with string-width, which is slow to load because it prepares for emoji. Our help is
 * ASCII, so the whole module is replaced by the text's length.
 */
export const replaceStringWidth = requiredPatch(
  "string-width",
  /[/\\]string-width[/\\]index\.js$/,
  () => "export default (text) => text.length;",
);
