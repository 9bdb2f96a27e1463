// Do the AGN fitter's 90 % intervals cover the truth? AGN are simulated on one real spectrum's response and background,
// from far too faint to see to thousands of counts, and fitted with the default priors.
//
//     npm run build && node dist/scripts/calibrate-agn.js SPECTRUM FOLDER [RUNS] [LIVE_POINTS]
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { agnFit } from "../coordinator/features/agn/inputs.js";
import { calibrate } from "../coordinator/index.js";
import { Notices } from "../shared/notices.js";
import { startTable } from "./markdown.js";

const [spectrum, folder, runs = "200", livePoints = "400"] = process.argv.slice(2);
const QUANTITIES = ["torus.logNH", "torus.logL"];
/** In erg/cm²/s, from 0.5 to 8 keV. */
const FAINT_FLUX = 3e-17;

const row = startTable("The share of truths within the 90 % interval", [
  "Background",
  "Sources",
  "Fits",
  "NH",
  "Luminosity",
]);
for (const statistic of ["cstat", "wstat"]) {
  const out = join(folder, statistic);
  const [fit] = agnFit([spectrum], { statistic }, new Notices());
  const { failed } = await calibrate(
    { ...fit, statistic },
    {
      out,
      resume: true,
      report: false,
      workers: 0,
      seed: 1,
      runs: Number(runs),
      livePoints: Number(livePoints),
      minEss: 200,
      truthValues: { "torus.logL": "uniform(38, 44.5)" },
    },
  );
  if (failed > 0) throw new Error(`${failed} fits failed; see ${out}`);
  const sources = parse(readFileSync(join(out, "results.csv")), { columns: true }) as Record<string, string>[];
  const isFaint = (source: Record<string, string>): boolean => Number(source["flux_0.5_8_truth"]) < FAINT_FLUX;
  const groups = {
    all: sources,
    [`under ${FAINT_FLUX} erg/cm²/s`]: sources.filter(isFaint),
    brighter: sources.filter((source) => !isFaint(source)),
  };
  for (const [name, fits] of Object.entries(groups)) {
    // The central 90 % interval holds the truth if the truth's rank is between 0.05 and 0.95.
    const covered = QUANTITIES.map(
      (quantity) => fits.filter((source) => Math.abs(Number(source[`${quantity}_rank`]) - 0.5) < 0.45).length,
    );
    row(
      statistic === "cstat" ? "auto" : statistic,
      name,
      String(fits.length),
      ...covered.map((count) => `${((100 * count) / fits.length).toFixed(1)} %`),
    );
  }
}
