import type { CommandModule, InferredOptionTypes } from "yargs";
import { formatNumber } from "../../../shared/text.js";
import { fileInfo } from "../../features/simulate/index.js";
import type { FileInfo } from "../../features/simulate/options.js";
import { table } from "../../report/summary.js";
import { toJson } from "../../store/run-files.js";
import { JSON_FLAG } from "../flags.js";
import { writeStdout } from "../terminal.js";

function formatFact(value: FileInfo["facts"][string]): string {
  if (typeof value === "object") return value.map(formatFact).join(", ");
  return typeof value === "number" ? formatNumber(value, 8) : typeof value === "string" ? value : value ? "yes" : "no";
}

function formatInfo({ file, kind, extensions, facts, companions, problems }: FileInfo): string {
  const rows = [
    ...Object.entries(facts).map(([name, value]) => [name, formatFact(value)]),
    ...Object.entries(companions).map(([keyword, own]) => [
      keyword,
      `${own.named} (${own.file ? `found as ${own.file}` : "not found"})`,
    ]),
  ];
  const sections = [
    [`${file}: ${kind}`],
    rows.length > 0 ? table(rows) : [],
    table([
      ["HDU", "Name", "Size", "Columns"],
      ...extensions.map(({ name, size, columns = [] }, i) => [String(i), name, size, columns.join(" ")]),
    ]),
    problems,
  ];
  // A header's text must not steer the terminal.
  const lines = sections
    .filter(({ length }) => length > 0)
    .map((own) => own.map((line) => line.replace(/\p{Cc}/gu, "?")).join("\n"));
  return `${lines.join("\n\n")}\n`;
}

export const infoCommand: CommandModule<object, InferredOptionTypes<typeof JSON_FLAG> & { file: string }> = {
  command: "info <file>",
  describe: "What a FITS file holds, and what it points to",
  builder: (yargs) =>
    yargs
      .positional("file", {
        type: "string",
        demandOption: true,
        describe: "A spectrum, response, table model or image",
      })
      .options(JSON_FLAG),
  async handler({ file, json }) {
    const info = await fileInfo(file);
    writeStdout(json ? toJson(info) : formatInfo(info));
  },
};
