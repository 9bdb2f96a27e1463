import type { CommandModule, InferredOptionTypes } from "yargs";
import { setKeywords } from "../../features/simulate/index.js";
import { toJson } from "../../store/run-files.js";
import { text } from "../flag-kinds.js";
import { optionsOf } from "../flag-values.js";
import { JSON_FLAG } from "../flags.js";
import { showNotice, writeStdout } from "../terminal.js";

const FLAGS = {
  background: text('BACKFILE: a spectrum, or "none"', "Keywords:"),
  rmf: text('RESPFILE: a response, or "none"', "Keywords:"),
  arf: text('ANCRFILE: an effective area, or "none"', "Keywords:"),
  out: text("The changed copy [default: NAME_linked.pi]", "Where:"),
  overwrite: { type: "boolean", describe: "Replace that file if it is there", group: "Where:" },
  "in-place": { type: "boolean", describe: "Change the spectrum, and keep it as NAME.pi.orig", group: "Where:" },
  ...JSON_FLAG,
} as const;

export const keywordsCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { file: string }> = {
  command: "keywords <file>",
  describe: "Set the background and responses that a spectrum names, in a copy",
  builder: (yargs) =>
    yargs
      .positional("file", { type: "string", demandOption: true, describe: "A spectrum" })
      .options(FLAGS)
      .example("$0 keywords source.pi --background sky.pi --rmf source.rmf --arf source.arf", ""),
  async handler(flags) {
    const change = await setKeywords(flags.file, { ...optionsOf(flags, FLAGS), onNotice: showNotice });
    const lines = [
      ...Object.entries(change.keywords).map(([keyword, value]) => `${keyword} = ${value}`),
      `Written to ${change.file}; the original is ${change.original ? `kept as ${change.original}` : "unchanged"}.`,
    ];
    writeStdout(flags.json ? toJson(change) : `${lines.join("\n")}\n`);
  },
};
