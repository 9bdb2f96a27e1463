// An ESLint rule: imports follow the order in layers.mjs, and form no cycle of files or of sibling folders.
// It is our own because eslint-plugin-import's no-cycle skips imports of types, and dependency-cruiser needs Node 22.
import { relative, sep } from "node:path";
import { findPath, folderGraphOf, importsOf, readImportGraph, siblingFolders } from "./import-graph.mjs";
import { layerOf } from "./layers.mjs";

/** @typedef {import("./import-graph.mjs").Graph} Graph */

/** @param {string} file @param {string} target @returns {string | undefined} */
function layerFault(file, target) {
  const from = layerOf(file);
  const to = layerOf(target);
  if (!from || !to) return `${from ? target : file} is in no layer. Add its folder to scripts/lint/layers.mjs.`;
  if (from.entry === to.entry || from.line < to.line) return undefined;
  return `${from.entry} may not import ${to.entry}, which is not below it in scripts/lint/layers.mjs.`;
}

/** @param {Graph} graph @param {string} from @param {string} to @returns {string | undefined} */
function cycleFault(graph, from, to) {
  const wayBack = findPath(graph, to, from);
  return wayBack && `This import closes a cycle: ${[from, ...wayBack].join(" -> ")}.`;
}

/** @type {import("eslint").Rule.RuleModule} */
export const importOrder = {
  meta: { type: "problem", schema: [] },
  create: (context) => ({
    Program() {
      const { sourceCode, cwd } = context;
      const file = relative(cwd, context.physicalFilename).replaceAll(sep, "/");
      const imports = importsOf(file, sourceCode.text);
      // The text that is linted may not have been saved yet.
      const fileGraph = readImportGraph(cwd).set(
        file,
        imports.map(({ target }) => target),
      );
      const folderGraph = folderGraphOf(fileGraph);
      for (const { target, offset } of imports) {
        const folders = siblingFolders(file, target);
        const message =
          layerFault(file, target) ??
          cycleFault(fileGraph, file, target) ??
          (folders && cycleFault(folderGraph, ...folders));
        if (message) context.report({ loc: sourceCode.getLocFromIndex(offset), message });
      }
    },
  }),
};
