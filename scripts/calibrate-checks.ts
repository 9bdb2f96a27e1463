// Measures how often the goodness-of-fit checks reject a true model. Spectra are simulated from each fit's best model,
// fitted again and checked. About 5 % of them should have p <= 0.05.
//
//     npm run build && node dist/scripts/calibrate-checks.js SPECTRA FIT.yaml…
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { fit, simulate } from "../coordinator/index.js";
import { loadFit } from "../coordinator/input/load-fit.js";
import { Notices } from "../shared/notices.js";
import { prepareCheckedData } from "../shared/xray/checks/checked-data.js";
import { DISCREPANCY_TESTS } from "../shared/xray/checks/discrepancies.js";
import { goodnessOfFit } from "../shared/xray/checks/goodness.js";
import { startTable } from "./markdown.js";

const BEST_FIT_OPTIONS = { method: "optimize", seed: 1, workers: 0, report: false } as const;

/**
 * For each simulated spectrum: the p-value of all tests together, then that of each test on the fit's first spectrum.
 */
export async function pValuesOf(file: string, count: number): Promise<number[][]> {
  const scratch = mkdtempSync(join(tmpdir(), "rookery-checks-"));
  try {
    await fit(file, { ...BEST_FIT_OPTIONS, out: join(scratch, "run") });
    const { fit_files: files } = await simulate(join(scratch, "run"), { count, seed: 1, out: join(scratch, "fake") });
    const pValues: number[][] = [];
    for (const [seed, simulatedFit] of files.entries()) {
      const bestInCube = Float64Array.from(
        (await fit(simulatedFit, BEST_FIT_OPTIONS)).maximum_likelihood.point_untransformed,
      );
      const loaded = loadFit(simulatedFit, {}, new Notices(), "best fit");
      const { p, spectra } = goodnessOfFit(loaded.description, prepareCheckedData(loaded)!, bestInCube, seed, 199);
      pValues.push([p, ...DISCREPANCY_TESTS.map((name) => spectra[0].tests[name]!.p)]);
    }
    return pValues;
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [count, ...files] = process.argv.slice(2);
  const printRow = startTable(`The share of ${count} spectra with p of 0.05 or less`, [
    "Fit",
    "Together",
    ...DISCREPANCY_TESTS,
  ]);
  for (const file of files) {
    const pValues = await pValuesOf(file, Number(count));
    printRow(
      basename(file, ".yaml"),
      ...pValues[0].map(
        (_, k) =>
          `${((100 * pValues.filter((ofSpectrum) => ofSpectrum[k] <= 0.05).length) / pValues.length).toFixed(1)} %`,
      ),
    );
  }
}
