import { REPORT_OPTIONS } from "../../features/fit/options.js";
import { report } from "../../features/library.js";
import { conclusionLines } from "../../report/conclusions.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG, RUN_FOLDER } from "../common.js";
import { showNotice, showResult } from "../terminal.js";

export const reportCommand = defineCommand({
  usage: "report <run>",
  summary: "Check a run and draw its plots and report.html, also if it is unfinished or UltraNest's",
  arguments: { run: RUN_FOLDER },
  options: REPORT_OPTIONS,
  flags: JSON_FLAG,
  ignoresRunFlags: true,
  examples: ['run --x-unit angstrom --rebin "snr(5)" --residuals ratio --png'],
  async run({ args: [folder], options, flags }) {
    showResult(await report(folder, { ...options, onNotice: showNotice }), flags.json, (written) =>
      [...conclusionLines(written), `The report is ${written.file}.`, ""].join("\n"),
    );
  },
});
