import { formatNumber } from "../../../shared/text.js";
import { fileInfo } from "../../features/files/index.js";
import type { FileInfo } from "../../features/files/results.js";
import { alignColumns } from "../../report/columns.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG } from "../common.js";
import { showResult } from "../terminal.js";

function formatFact(value: FileInfo["facts"][string]): string {
  if (typeof value === "object") return value.map(formatFact).join(", ");
  return typeof value === "number" ? formatNumber(value, 8) : typeof value === "string" ? value : value ? "yes" : "no";
}

function formatInfo({ file, kind, extensions, facts, companions, problems }: FileInfo): string {
  const rows = [
    ...Object.entries(facts).map(([name, value]) => [name, formatFact(value)]),
    ...Object.entries(companions).map(([keyword, companion]) => [
      keyword,
      `${companion.named} (${companion.file ? `found as ${companion.file}` : "not found"})`,
    ]),
  ];
  const sections = [
    [`${file}: ${kind}`],
    rows.length > 0 ? alignColumns(rows) : [],
    alignColumns([
      ["HDU", "Name", "Size", "Columns"],
      ...extensions.map(({ name, size, columns = [] }, i) => [String(i), name, size, columns.join(" ")]),
    ]),
    problems,
  ];
  // Control characters in a header's text would be obeyed by the terminal.
  const lines = sections
    .filter(({ length }) => length > 0)
    .map((section) => section.map((line) => line.replace(/\p{Cc}/gu, "?")).join("\n"));
  return `${lines.join("\n\n")}\n`;
}

export const infoCommand = defineCommand({
  usage: "info <file>",
  summary: "What a FITS file holds, and what it points to",
  arguments: { file: { help: "A spectrum, response, table model or image" } },
  flags: JSON_FLAG,
  async run({ args: [file], flags }) {
    showResult(await fileInfo(file), flags.json, formatInfo);
  },
});
