// A run and a catalogue that were stopped under the first rules for reading a fit. Their one spectrum is read differently
// now in three ways: it has a correction file, a negative response element, and a limit on an edge.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { parse } from "csv-parse/sync";
import { report } from "../../dist/coordinator/index.js";
import { rookery, rookeryJson } from "../helpers/command.js";
import { near, ROOT } from "../helpers/environment.js";
import { rewritePaths, unpack } from "./stored-folders.js";

const SAMPLING = "--live-points 40 --min-ess 100 --seed 1 --workers 0 --no-report";
/** What the unbroken runs gave under those rules. */
const FIT_LOG_Z = -8.052215741560767;
const CATALOGUE_LOG_Z = [-7.805104310443708, -8.426580191893414, -8.63276402739106, -8.635723083710204];

async function resumeBy(t, name, line) {
  const cwd = unpack(t, join(ROOT, `tests/fixtures/rules-1/${name}-stopped.tar.br`));
  rewritePaths(cwd);
  const { status, stderr } = await rookery(line.split(" "), { cwd });
  t.is(status, 0, stderr);
  t.regex(stderr, /Warning: These data are read by the rules of an earlier Rookery/);
  return cwd;
}

for (const line of ["resume run --workers 0", `fit fit.yaml ${SAMPLING} --out run --resume resume`]) {
  test(`an old fit ends under its own rules, and gets its report: rookery ${line}`, async (t) => {
    const cwd = await resumeBy(t, "fit", line);
    const results = JSON.parse(readFileSync(join(cwd, "run/info/results.json")));
    near(t, results.logz, FIT_LOG_Z, 1e-9);
    t.truthy((await report(join(cwd, "run"), { simulations: 199 })).checks);
    t.like(results.fit, { bins: 15 });
    t.like(await rookeryJson(t, ["eval", "fit.yaml"], { cwd }), { bins: 14 });
  });
}

for (const line of [
  "resume run --workers 0",
  `catalogue sources.csv shared.yaml ${SAMPLING} --samples 20 --out run --resume`,
]) {
  test(`an old catalogue ends under its own rules: rookery ${line}`, async (t) => {
    const cwd = await resumeBy(t, "catalogue", line);
    const rows = parse(readFileSync(join(cwd, "run/results.csv")), { columns: true });
    CATALOGUE_LOG_Z.forEach((logZ, i) => near(t, Number(rows[i].logz), logZ, 1e-9));
  });
}
