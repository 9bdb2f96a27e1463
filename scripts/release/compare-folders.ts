// Compares what two checkouts wrote, file by file.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { listFiles } from "./checkout.js";

export interface FolderComparison {
  readonly fileCount: number;
  /** Differences in chains, results and records. There must be none. */
  readonly results: string[];
  /** Differences in what is only shown to people: the terminal's text, reports and plots. */
  readonly presentation: string[];
}

/** Files that hold times, process numbers or keys. */
const NOT_REPRODUCIBLE = /(^|\/)(info\/(timing|status|keys)\.json|debug\.log|join\.json|lock)$/;
const PRESENTATION = /(^|\/)(stdout-\d+\.txt|report\.html|plots\/.*)$/;
const BINARY = /\.(hdf5|fits|pi|pdf|png)$/;
const MAX_SHOWN_LINES = 3;
const SHOWN_CHARACTERS = 140;

/** Blanks the figures of a summary or a report that come from info/timing.json. */
function withoutTimings(text: string): string {
  return text.replace(/[\d.,]+(?= s\b| % in the (likelihood|sampler)| more were run ahead)/g, "#");
}

function contentOf(folder: string, name: string): string {
  const text = readFileSync(join(folder, name), BINARY.test(name) ? "latin1" : "utf8");
  return /(stdout-\d+\.txt|report\.html)$/.test(name) ? withoutTimings(text) : text;
}

/** The first few lines that differ, each from shortly before its first differing character. */
function describeChange(before: string, after: string): string {
  const beforeLines = before.split("\n");
  const afterLines = after.split("\n");
  const shown: string[] = [];
  const lineCount = Math.max(beforeLines.length, afterLines.length);
  for (let i = 0; i < lineCount && shown.length < MAX_SHOWN_LINES; i++) {
    const oldLine = beforeLines[i] ?? "";
    const newLine = afterLines[i] ?? "";
    if (oldLine === newLine) continue;
    let column = 0;
    while (oldLine[column] === newLine[column]) column++;
    const start = Math.max(0, column - SHOWN_CHARACTERS / 2);
    const excerpt = (line: string): string => line.slice(start, start + SHOWN_CHARACTERS);
    shown.push(`\n      ${i + 1} - ${excerpt(oldLine)}\n      ${i + 1} + ${excerpt(newLine)}`);
  }
  return shown.join("");
}

export function compareFolders(expected: string, actual: string): FolderComparison {
  const expectedFiles = listFiles(expected);
  const actualFiles = listFiles(actual);
  const names = [...new Set([...expectedFiles, ...actualFiles])].filter((name) => !NOT_REPRODUCIBLE.test(name));
  const comparison: FolderComparison = { fileCount: names.length, results: [], presentation: [] };
  for (const name of names) {
    const differences = PRESENTATION.test(name) ? comparison.presentation : comparison.results;
    if (!actualFiles.includes(name)) differences.push(`${name} is missing`);
    else if (!expectedFiles.includes(name)) differences.push(`${name} is new`);
    else {
      const before = contentOf(expected, name);
      const after = contentOf(actual, name);
      if (before !== after)
        differences.push(`${name} differs${BINARY.test(name) ? "" : describeChange(before, after)}`);
    }
  }
  return comparison;
}
