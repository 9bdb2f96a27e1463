import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** A problem module that blocks for WAIT_MS at each call, which changes no result. `extra` runs at each call. */
export const slowProblem = (extra = "") => `import * as fs from "node:fs";
const here = (name) => new URL(name, import.meta.url);
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
let calls = 0;
export default {
  paramNames: ["x", "y"],
  logLikelihood([x, y]) {
    calls++;
    if (process.env.WAIT_MS) block(Number(process.env.WAIT_MS));
    ${extra}
    return -200 * ((x - 0.5) ** 2 + (y - 0.5) ** 2);
  },
};`;

export const waiting = (ms, more = {}) => ({ env: { ...process.env, WAIT_MS: String(ms), ...more } });

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** What a running coordinator last said of its progress. */
export function progressOf(run) {
  return existsSync(join(run, "info/status.json"))
    ? readJson(run, "info/status.json").progress
    : { calls: 0, workers: 0 };
}
