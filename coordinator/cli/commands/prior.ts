import { formatNumber } from "../../../shared/text.js";
import { priorCheck } from "../../features/prior/index.js";
import { PRIOR_OPTIONS } from "../../features/prior/options.js";
import type { PriorCheck } from "../../features/prior/results.js";
import { omitOptions } from "../../options/declaration.js";
import { alignColumns } from "../../report/columns.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG, SPECTRUM_FILES, withOutFolder } from "../common.js";
import { showNotice, showResult } from "../terminal.js";

function formatPriorCheck({ spectra }: PriorCheck, folder: string): string {
  const percent = (share: number): string => `${Math.round(100 * share)} %`;
  const rows = spectra.map(({ file, counts, share_fainter, share_outside }) => [
    file,
    formatNumber(counts, 7),
    percent(share_fainter),
    percent(share_outside),
  ]);
  const heading = ["Spectrum", "Counts", "Draws that are fainter", "Bins outside the 95 % band"];
  return [...alignColumns([heading, ...rows]), `The plot is in ${folder}.`, ""].join("\n");
}

export const priorCommand = defineCommand({
  usage: "prior <files..>",
  summary: "Draw spectra from the prior over the data, before any fitting",
  arguments: { files: SPECTRUM_FILES },
  options: omitOptions(PRIOR_OPTIONS, "psf", "mask", "coordinates", "flux", "distance", "redshift"),
  flags: JSON_FLAG,
  ignoresRunFlags: true,
  async run({ args: files, options, flags }) {
    const { out } = withOutFolder(options, files[0], "prior");
    const check = await priorCheck(files, { ...options, out, onNotice: showNotice });
    showResult(check, flags.json, () => formatPriorCheck(check, out));
  },
});
