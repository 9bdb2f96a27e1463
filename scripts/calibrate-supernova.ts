// Simulates the bundled supernova many times, and counts how often each result lies within its errors of the truth.
//
//     npm run build && node dist/scripts/calibrate-supernova.js [RUNS] [TEMPERATURE]
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { intervalFromColumns } from "../coordinator/features/supernova/error-columns.js";
import { type Supernova, supernova } from "../coordinator/index.js";
import { standardDeviation, sum } from "../shared/numerics/arrays.js";
import { startTable } from "./markdown.js";

const SIMULATOR = fileURLToPath(new URL("simulate-supernova.js", import.meta.url));
/**
 * Each fit, its parameter and the true value. The luminosity is not an exact power law: as the gas cools, its exponent
 * steepens from -1.05 to -1.12.
 */
const TRUTHS = [
  ["mass_loss", "m_dot", 1e-4],
  ["density_profile", "slope", 2],
  ["lumin_fit", "exp", -1.08],
  ["temperature_fit", "exp", -0.25],
] as const;

const [runs = "100", temperature = "free"] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "rookery-supernova-"));
const results: Supernova[] = [];
try {
  for (let seed = 1; seed <= Number(runs); seed++) {
    execFileSync(process.execPath, [SIMULATOR, folder, String(seed)]);
    const epochs = readdirSync(folder).flatMap((name) => (/^day\d+\.pi$/.test(name) ? join(folder, name) : []));
    const file = { explosion: 60_000, distance: 8, range: [0.3, 10], temperature, epochs };
    results.push(await supernova(file, { seed, livePoints: 100, workers: 0 }));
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
for (const [fit, name, truth] of TRUTHS) {
  // A pull is the distance from the truth, in units of the error on the truth's side.
  const pulls = results.map((result) => {
    const { value, loErr, hiErr } = intervalFromColumns(result[fit]!, name);
    return (value - truth) / (truth < value ? loErr : hiErr);
  });
  const counts = [1, 2].map((sigmas) => String(pulls.filter((pull) => Math.abs(pull) < sigmas).length));
  row(`${fit}.${name}`, (sum(pulls) / pulls.length).toFixed(2), standardDeviation(pulls).toFixed(2), ...counts);
}
console.log(`\nThe steady wind was rejected in ${results.filter((result) => !result.mass_loss!.fits).length}.`);
