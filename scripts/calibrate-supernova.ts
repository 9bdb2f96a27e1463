// Simulates the bundled supernova many times, and counts how often each result lies within its errors of the truth.
//
//     npm run build && node dist/scripts/calibrate-supernova.js [RUNS] [TEMPERATURE] [HISTORY] [FIRST_SEED]
//
// HISTORY is one of those in simulate-supernova.ts. Each run's pulls go to stderr as it ends.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { intervalFromColumns } from "../coordinator/features/supernova/error-columns.js";
import { fitMassLoss, fitPowerLaw, measureEpochs } from "../coordinator/index.js";
import { standardDeviation, sum } from "../shared/numerics/arrays.js";
import { startTable } from "./markdown.js";

const SIMULATOR = fileURLToPath(new URL("simulate-supernova.js", import.meta.url));
const DISTANCE_MPC = 8;
/** Enough steps to fix a median to about 5 % of its error. */
const STEPS = 500;

const [runs = "100", temperature = "free", history = "laws", firstSeed = "1001"] = process.argv.slice(2);

/** The distance from the truth, in units of the error on the truth's side. */
function pullOf(fit: object | null, name: string, truth: number): number {
  const { value, loErr, hiErr } = intervalFromColumns(fit!, name);
  return (value - truth) / (truth < value ? loErr : hiErr);
}

async function analyse(folder: string, seed: number): Promise<{ pulls: Record<string, number>; fits: boolean }> {
  execFileSync(process.execPath, [SIMULATOR, folder, String(seed), history]);
  const spectra = readdirSync(folder).flatMap((name) => (/^day\d+\.pi$/.test(name) ? join(folder, name) : []));
  const file = { explosion: 60_000, distance: DISTANCE_MPC, range: [0.3, 10], temperature, epochs: spectra };
  const epochs = await measureEpochs(file, { seed, steps: STEPS, livePoints: 100, workers: 0 });
  const norms = epochs.map(({ norm }) => norm);
  const wind = await fitMassLoss(norms, { distance: DISTANCE_MPC, seed });
  const windPulls = (
    { mass_loss: steady, density_profile: free }: typeof wind,
    suffix = "",
  ): Record<string, number> => ({
    [`Mass-loss rate${suffix}`]: pullOf(steady, "m_dot", 1e-4),
    [`Density slope${suffix}`]: pullOf(free, "slope", 2),
  });
  const pulls = windPulls(wind);
  if (temperature === "free") {
    const separateNorms = norms.map((norm) => ({ ...norm, underLaw: undefined }));
    const separate = await fitMassLoss(separateNorms, { distance: DISTANCE_MPC, seed });
    Object.assign(pulls, windPulls(separate, ", from separate epochs"));
  }
  const exponentPull = async (points: typeof norms, truth: number): Promise<number> =>
    pullOf(await fitPowerLaw(points, { seed, steps: STEPS }), "exp", truth);
  if (history === "laws") {
    const [luminosities, temperatures] = (["lumin", "kT"] as const).map((key) =>
      epochs.flatMap((epoch) => epoch[key] ?? []),
    );
    // The luminosity is not an exact power law: as the gas cools, its exponent steepens from -1.05 to -1.12.
    pulls["Exponent of L(t)"] = await exponentPull(luminosities, -1.08);
    if (temperature === "free") pulls["Exponent of kT(t)"] = await exponentPull(temperatures, -0.25);
  }
  return { pulls, fits: wind.mass_loss!.fits };
}

const folder = mkdtempSync(join(tmpdir(), "rookery-supernova-"));
const results: Awaited<ReturnType<typeof analyse>>[] = [];
try {
  for (let seed = Number(firstSeed); results.length < Number(runs); seed++) {
    results.push(await analyse(folder, seed));
    console.error(JSON.stringify({ seed, ...results.at(-1) }));
  }
} finally {
  rmSync(folder, { recursive: true });
}

const row = startTable(`${runs} simulated supernovae`, [
  "Result",
  "Mean offset, σ",
  "Scatter, σ",
  "Within 1 σ",
  "Within 2 σ",
]);
for (const name of Object.keys(results[0].pulls)) {
  const pulls = results.map((result) => result.pulls[name]);
  const scatter = standardDeviation(pulls);
  const offset = `${(sum(pulls) / pulls.length).toFixed(2)} ± ${(scatter / Math.sqrt(pulls.length)).toFixed(2)}`;
  const counts = [1, 2].map((sigmas) => String(pulls.filter((pull) => Math.abs(pull) < sigmas).length));
  row(name, offset, scatter.toFixed(2), ...counts);
}
console.log(`\nThe steady wind was rejected in ${results.filter(({ fits }) => !fits).length}.`);
