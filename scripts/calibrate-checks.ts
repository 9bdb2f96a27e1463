// Are the checks' p-values honest? Spectra are simulated from each fit's best model, fitted anew, and checked.
//
//     npm run build && node dist/scripts/calibrate-checks.js SPECTRA FIT.yaml…
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { fit, simulate } from "../coordinator/index.js";
import { loadFit } from "../coordinator/input/load-fit.js";
import { Notices } from "../shared/notices.js";
import { checkedData } from "../shared/xray/checks/checked-data.js";
import { TESTS } from "../shared/xray/checks/discrepancies.js";
import { goodnessOfFit } from "../shared/xray/checks/goodness.js";
import { startTable } from "./markdown.js";

const BEST = { method: "optimize", seed: 1, workers: 0, report: false } as const;

/** For each simulated spectrum, the p-value of all tests together, and then of each on the first spectrum. */
export async function pValuesOf(file: string, count: number): Promise<number[][]> {
  const scratch = mkdtempSync(join(tmpdir(), "rookery-checks-"));
  try {
    await fit(file, { ...BEST, out: join(scratch, "run") });
    const { fit_files: files } = await simulate(join(scratch, "run"), { count, seed: 1, out: join(scratch, "fake") });
    const all: number[][] = [];
    for (const [seed, own] of files.entries()) {
      const unit = Float64Array.from((await fit(own, BEST)).maximum_likelihood.point_untransformed);
      const loaded = loadFit(own, {}, new Notices(), "best fit");
      const { p, spectra } = goodnessOfFit(loaded.description, checkedData(loaded)!, unit, seed, 199);
      all.push([p, ...TESTS.map((name) => spectra[0].tests[name]!.p)]);
    }
    return all;
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [count, ...files] = process.argv.slice(2);
  const row = startTable(`The share of ${count} spectra with p of 0.05 or less`, ["Fit", "Together", ...TESTS]);
  for (const file of files) {
    const all = await pValuesOf(file, Number(count));
    row(
      basename(file, ".yaml"),
      ...all[0].map((_, k) => `${((100 * all.filter((own) => own[k] <= 0.05).length) / all.length).toFixed(1)} %`),
    );
  }
}
