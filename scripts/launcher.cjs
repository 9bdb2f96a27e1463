// Loads the bundle, with V8's cache of its compiled functions if install-cache.mjs made one for this Node. The cache
// shortens start-up. No result depends on the cache.
//
// The build copies this file to dist/bin. The file is CommonJS, which Node starts sooner than an ES module.
const { readFileSync, renameSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { pathToFileURL } = require("node:url");
const { Script } = require("node:vm");
const { crc32 } = require("node:zlib");

const BUNDLE = join(__dirname, "bundle.js");
// V8 accepts a cache for any source of the right length, so the cache is named after the bundle's contents.
const { bundleHash } = JSON.parse(readFileSync(join(__dirname, "package.json"), "utf8"));
const CACHE = join(__dirname, `${bundleHash}-${process.versions.v8}-${process.arch}.cache`);
/** The cache file ends with a CRC-32, since V8 does not check for damage. */
const CHECK_BYTES = 4;

/** @type {Script | undefined} */
let script;
const bundle = { exports: {} };

/** @returns {Buffer | undefined} The cached code, unless it is missing or damaged. */
function readCache() {
  try {
    const file = readFileSync(CACHE);
    const data = file.subarray(0, -CHECK_BYTES);
    return crc32(data) === file.readUInt32LE(data.length) ? data : undefined;
  } catch {
    return undefined;
  }
}

/** @returns {object} The bundle's entry points. */
function load() {
  if (script) return bundle.exports;
  const url = pathToFileURL(BUNDLE).href;
  script = new Script(readFileSync(BUNDLE, "utf8"), { filename: url, cachedData: readCache() });
  const importModule = (/** @type {string} */ specifier) => import(specifier);
  script.runInThisContext()(bundle, require, { url, importModule });
  return bundle.exports;
}

/** @returns {boolean} Whether `load` used the cache. */
const isCached = () => script?.cachedDataRejected === false;

/** Saves all that has been compiled so far. @returns {void} */
function writeCache() {
  const data = /** @type {Script} */ (script).createCachedData();
  const check = Buffer.alloc(CHECK_BYTES);
  check.writeUInt32LE(crc32(data));
  const partial = `${CACHE}.${process.pid}.cache`;
  writeFileSync(partial, Buffer.concat([data, check]));
  renameSync(partial, CACHE);
}

module.exports = { load, isCached, writeCache };
