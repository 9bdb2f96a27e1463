import { join } from "node:path";
import test from "ava";
import { launch } from "../../../helpers/command.js";
import { folder, ROOT } from "../../../helpers/environment.js";
import { readJson } from "../../../helpers/slow-problem.js";

/** Runs an example at its smallest. */
async function run(t, name, size) {
  const at = folder(t);
  const { status, stderr } = await launch(join(ROOT, "examples", name, "run.sh"), [at(), size]);
  t.is(status, 0, stderr);
  return (...path) => readJson(at(...path));
}

test("the example of model choice runs", async (t) => {
  const read = await run(t, "model-choice", 1);
  t.is(read("compared/compare.json").best, "absorbed");
  t.like(read("powerlaw-or-line/info/results.json"), { done: 4, failed: 0 });
});

test("the example of populations runs", async (t) => {
  const read = await run(t, "population", 2);
  for (const name of ["slopes", "agn"]) t.is(read(`${name}-stack/stack.json`).objects, 2);
});

test("the example of calibration and design runs", async (t) => {
  const read = await run(t, "calibration", 1);
  t.like(read("design/info/results.json"), { done: 6, failed: 0 });
});
