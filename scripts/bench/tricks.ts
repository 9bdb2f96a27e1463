// Measures what an optimisation saves of a whole fit, on Linux. Copy the checkout, take the optimisation out of the
// copy, build both, and run:
//
//   node dist/scripts/bench/tricks.js FIT_FILE ROUNDS CHECKOUT COPY...
//
// Processor time is compared, since it depends less on other load than elapsed time does. Every round runs each
// checkout once, so that a slow spell of the machine falls on all alike.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { standardDeviation, sum } from "../../shared/numerics/arrays.js";

/** Runs its arguments on the last core that it may use, and ends stderr with their user and system seconds. */
const TIMER = `core=$(taskset -cp $$); TIMEFORMAT="%3U %3S"; time taskset -c "\${core##*[ ,-]}" "$@"`;

function processorSeconds(checkout: string, fitFile: string): number {
  const out = mkdtempSync(join(tmpdir(), "rookery-bench-"));
  const flags = ["--seed", "1", "--workers", "0", "--no-report", "--out", out];
  const command = [process.execPath, join(checkout, "dist/bin/rookery.js"), "fit", fitFile, ...flags];
  const { status, stderr } = spawnSync("bash", ["-c", TIMER, "timer", ...command], { encoding: "utf8" });
  rmSync(out, { recursive: true });
  if (status !== 0) throw new Error(`${command.join(" ")} failed:\n${stderr}`);
  return sum(stderr.trim().split(/\s/).slice(-2).map(Number));
}

const mean = (values: readonly number[]): number => sum(values) / values.length;

const [fitFile, rounds, ...checkouts] = process.argv.slice(2);
const seconds = checkouts.map((): number[] => []);
for (let round = 0; round < Number(rounds); round++) {
  for (let turn = 0; turn < checkouts.length; turn++) {
    const index = (round + turn) % checkouts.length;
    seconds[index].push(processorSeconds(checkouts[index], fitFile));
  }
}

console.log(`${checkouts[0]}: ${mean(seconds[0]).toFixed(3)} s`);
for (let index = 1; index < checkouts.length; index++) {
  const logRatios = seconds[index].map((time, round) => Math.log(time / seconds[0][round]));
  const ratio = Math.exp(mean(logRatios));
  const error = (ratio * standardDeviation(logRatios)) / Math.sqrt(logRatios.length);
  console.log(`${checkouts[index]}: ${(100 * (ratio - 1)).toFixed(1)} ± ${(100 * error).toFixed(1)} % longer`);
}
