// Decides which steps of the build must run. A step's stamp is a file with the hash of the inputs that the step last
// finished with. The stamp is deleted before the step starts, so a step that failed or was killed always runs again.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";

const STAMP_FOLDER = "dist/stamps";

/**
 * The files at any depth of a folder, with "/" in their paths. Hidden files and Python's caches are left out.
 * @param {string} folder @returns {string[]}
 */
export function filesUnder(folder) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith(".") && name !== "__pycache__")
    .flatMap((entry) => (entry.isDirectory() ? filesUnder(`${folder}/${entry.name}`) : [`${folder}/${entry.name}`]))
    .sort();
}

/** @type {Map<string, string>} */
const fileHashes = new Map();

/** The SHA-256 of a source file, which is read only once in a build. @param {string} path @returns {string} */
function hashFile(path) {
  const hash = fileHashes.get(path) ?? createHash("sha256").update(readFileSync(path)).digest("hex");
  fileHashes.set(path, hash);
  return hash;
}

/** One hash of the names and contents of source files. @param {string[]} paths @returns {string} */
export function hashFiles(paths) {
  const hash = createHash("sha256");
  for (const path of paths) hash.update(path).update(hashFile(path));
  return hash.digest("hex");
}

/** @param {string} step @returns {string | undefined} */
export function readStamp(step) {
  const path = `${STAMP_FOLDER}/${step}`;
  return existsSync(path) ? readFileSync(path, "utf8") : undefined;
}

/** @param {string} step @param {string} text @returns {void} */
export function writeStamp(step, text) {
  const path = `${STAMP_FOLDER}/${step}`;
  mkdirSync(STAMP_FOLDER, { recursive: true });
  writeFileSync(`${path}.partial`, text);
  renameSync(`${path}.partial`, path);
}

/** @param {string} step @returns {void} */
export function deleteStamp(step) {
  rmSync(`${STAMP_FOLDER}/${step}`, { force: true });
}

/**
 * @typedef {object} Step
 * @property {string} name The name of the step's stamp.
 * @property {string[]} inputs The source files that the outputs depend on.
 * @property {string[]} outputs The step also runs if one of these files is missing.
 */

/** @param {Step} step @returns {boolean} */
export function isUpToDate({ name, inputs, outputs }) {
  return readStamp(name) === hashFiles(inputs) && outputs.every((path) => existsSync(path));
}

/** @param {Step} step @param {() => unknown} action @returns {Promise<void>} */
export async function runIfStale(step, action) {
  if (isUpToDate(step)) return;
  deleteStamp(step.name);
  await action();
  writeStamp(step.name, hashFiles(step.inputs));
}
