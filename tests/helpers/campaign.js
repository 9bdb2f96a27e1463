// Campaigns that cost little: a response of 20 channels, and few live points.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { observation } from "./observation.js";

export const QUICK = { livePoints: 40, minEss: 100, seed: 1, workers: 0 };
export const QUICK_FLAGS = ["--live-points", 40, "--min-ess", 100, "--seed", 1];

const POWER_LAW = { "powerlaw.PhoIndex": "uniform(0.5, 3)", "powerlaw.norm": "loguniform(1e-3, 3e-2)" };
const FITS = {
  "powerlaw.yaml": { model: "powerlaw", parameters: POWER_LAW },
  "absorbed.yaml": { model: "tbabs * powerlaw", parameters: { "tbabs.nH": "loguniform(0.01, 3)", ...POWER_LAW } },
};

/** The observation s.pi, with powerlaw.yaml and absorbed.yaml to fit it. */
export function campaignFolder(t, files = {}) {
  const at = observation(t, files);
  for (const [name, fit] of Object.entries(FITS))
    writeFileSync(
      at(name),
      JSON.stringify({ data: [{ file: "s.pi", range: [0.5, 10.5] }], statistic: "cstat", ...fit }),
    );
  return at;
}

export const tableText = (campaign) => readFileSync(join(campaign, "results.csv"), "utf8");
export const rowsOf = (campaign) => parse(tableText(campaign), { columns: true, cast: true });

/**
 * A problem module for the mean of five points of unit noise, fitted as if the noise were `sigma`. `extra` runs in each
 * simulation. Each simulation blocks for WAIT_MS, and a process blocks for good after HANG_AFTER simulations.
 */
export const meanModule = ({
  sigma = 1,
  extra = "",
} = {}) => `const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
let simulations = 0;
export default {
  paramNames: ["mu"],
  transform: ([u]) => [20 * u - 10],
  simulate([mu], random) {
    if (process.env.WAIT_MS) block(Number(process.env.WAIT_MS));
    if (++simulations > Number(process.env.HANG_AFTER)) block(Infinity);
    ${extra}
    return Array.from({ length: 5 }, () => random.normal(mu, 1));
  },
  logLikelihood: ([mu], data = [0]) => -0.5 * data.reduce((total, x) => total + ((x - mu) / ${sigma}) ** 2, 0),
};`;
