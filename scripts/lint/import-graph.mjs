// Which source file imports which, counting imports of types and imports on demand.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, posix, sep } from "node:path";
import ts from "typescript";

const SOURCE_FOLDERS = ["coordinator", "node-worker", "shared"];

/** @typedef {Map<string, string[]>} Graph From each node to the nodes that it imports. */

/**
 * @param {string} file A path from the project's root. @param {string} text Its source.
 * @returns {{ target: string, offset: number }[]} The files of the project that it imports, and where it does so.
 */
export function importsOf(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName, pos }) => ({
      target: posix.join(posix.dirname(file), fileName).replace(/\.js$/, ".ts"),
      offset: pos,
    }));
}

/** An editor lints for hours in one process, so a file is parsed again only if it has changed. */
const parsedFiles = /** @type {Map<string, { modifiedMs: number, targets: string[] }>} */ (new Map());

/** @param {string} root @returns {Graph} */
export function readImportGraph(root) {
  const files = SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true, encoding: "utf8" })
      .filter((name) => name.endsWith(".ts"))
      .map((name) => `${folder}/${name.replaceAll(sep, "/")}`),
  );
  /** @type {Graph} */
  const graph = new Map();
  for (const file of files) {
    const path = join(root, file);
    const modifiedMs = statSync(path).mtimeMs;
    let parsed = parsedFiles.get(path);
    if (parsed?.modifiedMs !== modifiedMs) {
      parsed = { modifiedMs, targets: importsOf(file, readFileSync(path, "utf8")).map(({ target }) => target) };
      parsedFiles.set(path, parsed);
    }
    graph.set(file, parsed.targets);
  }
  return graph;
}

/**
 * @param {Graph} graph @param {string} start @param {string} end
 * @returns {string[] | undefined} A shortest chain of imports from `start` to `end`, if there is one.
 */
export function findPath(graph, start, end) {
  // A Map's iterator also visits the entries that are added on the way, which makes this a breadth-first search.
  const paths = new Map([[start, [start]]]);
  for (const [node, path] of paths) {
    if (node === end) return path;
    for (const next of graph.get(node) ?? []) if (!paths.has(next)) paths.set(next, [...path, next]);
  }
  return undefined;
}

/**
 * @param {string} file @param {string} target
 * @returns {[string, string] | undefined} The two sibling folders that an import leads between, such as
 * "shared/xray/data/" and "shared/xray/ogip/". Undefined if either file lies directly in the folder that they share.
 */
export function siblingFolders(file, target) {
  const from = file.split("/");
  const to = target.split("/");
  const depth = from.findIndex((name, i) => name !== to[i]);
  if (depth < 0 || depth === from.length - 1 || depth === to.length - 1) return undefined;
  return [`${from.slice(0, depth + 1).join("/")}/`, `${to.slice(0, depth + 1).join("/")}/`];
}

/** @param {Graph} fileGraph @returns {Graph} Which folder imports which of its siblings. */
export function folderGraphOf(fileGraph) {
  /** @type {Graph} */
  const graph = new Map();
  for (const [file, targets] of fileGraph) {
    for (const target of targets) {
      const [from, to] = siblingFolders(file, target) ?? [];
      if (from && to && !graph.get(from)?.includes(to)) graph.set(from, [...(graph.get(from) ?? []), to]);
    }
  }
  return graph;
}
