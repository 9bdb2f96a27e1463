// Mirrors the source folders in dist/: TypeScript is transpiled, and other files (tables, C, Python) are copied.
import { copyFileSync, existsSync, mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { build } from "esbuild";
import { hashFiles, readStamp, writeStamp } from "./stamps.mjs";

/** This stamp is JSON, with the hash of each source that has an output. */
const STAMP = "transpile";
/** Stands in the stamp for the hash of a source while its output is being written. */
const UNFINISHED = "unfinished";

/** @param {string} source @returns {boolean} */
const isTypeScript = (source) => source.endsWith(".ts");

/** @param {string} source @returns {string} */
const outputOf = (source) => `dist/${source.replace(/\.ts$/, ".js")}`;

/**
 * Writes the outputs of the sources that changed, and deletes those of the sources that are gone.
 * @param {string[]} sources
 * @param {string[]} configuration A change to one of these files makes every output stale.
 * @returns {Promise<void>}
 */
export async function transpile(sources, configuration) {
  /** @type {Record<string, string>} */
  const previous = JSON.parse(readStamp(STAMP) ?? "{}");
  const current = Object.fromEntries(sources.map((source) => [source, hashFiles([source, ...configuration])]));
  const changed = sources.filter((source) => previous[source] !== current[source] || !existsSync(outputOf(source)));
  const removed = Object.keys(previous).filter((source) => !(source in current));
  if (changed.length === 0 && removed.length === 0) return;

  const unfinished = Object.fromEntries([...changed, ...removed].map((source) => [source, UNFINISHED]));
  writeStamp(STAMP, JSON.stringify({ ...previous, ...unfinished }));
  for (const source of removed) rmSync(outputOf(source), { force: true });
  for (const source of changed.filter((path) => !isTypeScript(path))) {
    mkdirSync(dirname(outputOf(source)), { recursive: true });
    copyFileSync(source, outputOf(source));
  }
  // esbuild takes the meaning of class fields and of type imports from tsconfig.json, as tsc does.
  await build({
    entryPoints: changed.filter(isTypeScript),
    outbase: ".",
    outdir: "dist",
    tsconfig: "tsconfig.json",
    target: "es2023",
    charset: "utf8",
    logLevel: "silent",
  });
  writeStamp(STAMP, JSON.stringify(current));
}
