import { compare } from "../../features/compare/index.js";
import { COMPARE_OPTIONS } from "../../features/compare/options.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG, withOutFolder } from "../common.js";
import { showNotice, showStudy } from "../terminal.js";

export const compareCommand = defineCommand({
  usage: "compare <runs..>",
  summary: "Compare models by their evidences, and average their posteriors",
  arguments: { runs: { help: "Finished runs on the same data, ours or UltraNest's" } },
  options: COMPARE_OPTIONS,
  flags: JSON_FLAG,
  ignoresRunFlags: true,
  examples: ["powerlaw-run absorbed-run line-run --prior-odds 2:2:1"],
  async run({ args: runs, options, flags }) {
    showStudy(
      await compare(runs, { ...withOutFolder(options, "models", "compared"), onNotice: showNotice }),
      flags.json,
    );
  },
});
