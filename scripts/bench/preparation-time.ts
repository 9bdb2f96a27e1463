// The processor time of each stage before a fit's first likelihood call, in a fresh process.
import { loadFit } from "../../coordinator/input/load-fit.js";
import { tuneEngine } from "../../shared/engine.js";
import { Kernel } from "../../shared/kernel/kernel.js";
import { Notices } from "../../shared/notices.js";
import { RowLayout } from "../../shared/sampling/problem.js";
import { SpectralProblem } from "../../shared/xray/spectral-problem.js";

/** Packing the response is repeated, as in a campaign, where each simulated spectrum has different empty bins. */
const REPEATS = 40;

const ms: number[] = [];
function timed<Result>(work: () => Result, repeats = 1): Result {
  const before = process.cpuUsage();
  for (let k = 1; k < repeats; k++) work();
  const result = work();
  const { user, system } = process.cpuUsage(before);
  ms.push((user + system) / 1e3 / repeats);
  return result;
}

tuneEngine();
timed(() => new Kernel());
const { description } = timed(() => loadFit(process.argv[2], {}, new Notices()));
for (const repeats of [1, REPEATS]) {
  timed(() => {
    const problem = new SpectralProblem(description);
    const rows = new RowLayout(problem).rowsFor(new Float64Array(problem.paramNames.length).fill(0.5));
    problem.transform(rows);
    problem.logLikelihood(rows);
  }, repeats);
}
console.log(JSON.stringify({ ms }));
