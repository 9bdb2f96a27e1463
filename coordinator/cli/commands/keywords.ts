import { setKeywords } from "../../features/files/index.js";
import { KEYWORD_OPTIONS } from "../../features/files/options.js";
import type { KeywordChange } from "../../features/files/results.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG } from "../common.js";
import { showNotice, showResult } from "../terminal.js";

function formatChange({ keywords, file, original }: KeywordChange): string {
  return [
    ...Object.entries(keywords).map(([keyword, value]) => `${keyword} = ${value}`),
    `Written to ${file}; the original is ${original ? `kept as ${original}` : "unchanged"}.`,
    "",
  ].join("\n");
}

export const keywordsCommand = defineCommand({
  usage: "keywords <file>",
  summary: "Set the background and responses that a spectrum names, in a copy",
  arguments: { file: { help: "A spectrum" } },
  options: KEYWORD_OPTIONS,
  flags: JSON_FLAG,
  examples: ["source.pi --background sky.pi --rmf source.rmf --arf source.arf"],
  async run({ args: [file], options, flags }) {
    showResult(await setKeywords(file, { ...options, onNotice: showNotice }), flags.json, formatChange);
  },
});
