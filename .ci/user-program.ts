// A user's program, which check-install compiles and runs beside each installation.
import { evaluate, fit, type FitResult, priors, sample } from "rookery";

const example = "node_modules/rookery/examples/";

function expectNear(what: string, found: number | null, truth: number, tolerance: number): void {
  if (found === null || !(Math.abs(found - truth) < tolerance)) throw new Error(`${what} is ${found}, not ${truth}`);
}

const { logz } = await sample(
  { paramNames: ["x"], transform: priors.combine(priors.uniform(-5, 5)), logLikelihood: ([x]) => -0.5 * x * x },
  { seed: 1 },
);
expectNear("ln Z", logz, Math.log(Math.sqrt(2 * Math.PI) / 10), 0.2);

const options = { seed: 1, livePoints: 50, workers: 2 };
const { posterior }: FitResult = await fit(`${example}absorbed-source/fit.yaml`, options);
expectNear("PhoIndex", posterior.median[1], 1.8, 0.2);

// These read every table of the package.
const model = "tbabs * ztbabs * phabs * wabs * (apec + bremss + torus)";
const { statistic } = await evaluate(`${example}absorbed-source/source.pi`, { model, range: [0.5, 7] });
if (!Number.isFinite(statistic)) throw new Error(`the statistic is ${statistic}`);

// @ts-expect-error: the types are real
void (() => sample("problem.mjs", { method: "guess" }));
