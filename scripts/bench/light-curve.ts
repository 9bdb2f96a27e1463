// Fits a power law to a table of luminosities, and prints the result, processor time and peak memory as JSON.
//
//     light-curve.js TABLE WALKERS STEPS BURN_IN
import { readFileSync } from "node:fs";
import { fitPowerLaw } from "../../coordinator/index.js";

const [table, ...chainSettings] = process.argv.slice(2);
const [walkers, steps, burnIn] = chainSettings.map(Number);
const points = readFileSync(table, "utf8")
  .trim()
  .split("\n")
  .slice(1)
  .map((line) => {
    const [time, timeErr, value, loErr, hiErr] = line.split(",").map(Number);
    return { time, timeErr, value, loErr, hiErr };
  });
const fit = await fitPowerLaw(points, { walkers, steps, burnIn, seed: 1 });
const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
// maxRSS is in KiB.
console.log(JSON.stringify({ ...fit, cpu_seconds: (userCPUTime + systemCPUTime) / 1e6, peak_mb: maxRSS * 1.024e-3 }));
