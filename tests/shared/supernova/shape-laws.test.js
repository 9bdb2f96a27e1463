import test from "ava";
import { standardDeviation, sum } from "../../../dist/shared/numerics/arrays.js";
import { Purpose, Rng } from "../../../dist/shared/numerics/random.js";
import { fromSamples } from "../../../dist/shared/supernova/measurement.js";
import { normsUnderShapeLaws } from "../../../dist/shared/supernova/shape-laws.js";
import { near } from "../../helpers/environment.js";

const SAMPLES = 4000;
const NORM_NOISE = 0.02;
/** So many degrees of freedom that the scatter is known. */
const SCATTER = { scale: 0.2, dof: 400 };

/** Normal posteriors of ln kT at ln t = -1, 0 and 1, with ln norm = ln kT + noise. */
function jointFit(means, sigmas, { scatter = SCATTER, priorIndex = 0, exp } = {}) {
  const rng = new Rng(1, Purpose.simulate);
  const temperatures = means.map((mean, i) =>
    Float64Array.from({ length: SAMPLES }, () => Math.exp(mean + sigmas[i] * rng.normal())),
  );
  const norms = temperatures.map((kT, i) => ({
    ...fromSamples(kT.map((value) => value * Math.exp(NORM_NOISE * rng.normal()))),
    time: Math.exp(i - 1),
  }));
  const posteriors = temperatures.map((kT) => fromSamples(kT, priorIndex));
  return normsUnderShapeLaws(norms, [{ posteriors, scatter, exp }], rng).map(({ samples, shifts }) => {
    const logs = samples.map(Math.log);
    return { mean: sum(logs) / logs.length, sigma: Math.hypot(standardDeviation(logs), ...shifts), shifts };
  });
}

test("with normal posteriors and a known scatter, the norms have the exact joint posterior", (t) => {
  // Three values lie about a line if c = y0 - 2 y1 + y2 is 0, with a variance of 6 scatter². That is one measurement of c.
  const [means, sigmas, contrast] = [
    [0.9, 0, 0],
    [0.6, 0.3, 0.3],
    [1, -2, 1],
  ];
  const gains = contrast.map((weight, i) => weight * sigmas[i] ** 2);
  const variance = 6 * SCATTER.scale ** 2 + sum(gains.map((gain, i) => gain * contrast[i]));
  // Samples from a prior that is uniform in kT lie higher by sigma² in ln kT, and give the same answer.
  for (const priorIndex of [0, 1]) {
    const shifted = means.map((mean, i) => mean + priorIndex * sigmas[i] ** 2);
    const norms = jointFit(shifted, sigmas, { priorIndex });
    norms.forEach(({ mean, sigma }, i) => {
      // The errors of the means are about 0.012, from the samples and from the chain.
      near(t, mean, means[i] - (gains[i] * means[0]) / variance, 0.04);
      near(t, sigma / Math.sqrt(sigmas[i] ** 2 - gains[i] ** 2 / variance + NORM_NOISE ** 2), 1, 0.06);
    });
    const covariance = sum(norms[0].shifts.map((shift, k) => shift * norms[1].shifts[k]));
    near(t, covariance, (-gains[0] * gains[1]) / variance, 0.012);
  }
});

test("a known exponent carries the law to a poorly measured epoch", (t) => {
  const [first] = jointFit([1, 0, -0.25], [1, 0.01, 0.01], { exp: -0.25 });
  // The other two predict 0.25, with a variance of 1.5 scatter².
  const variance = 1.5 * SCATTER.scale ** 2;
  near(t, first.mean, (0.25 / variance + 1) / (1 / variance + 1), 0.03);
});

test("well-measured epochs that lie off a power law raise the scatter, and stay where they are", (t) => {
  const means = [0, 2, 0];
  const norms = jointFit(means, [0.1, 0.1, 0.1], { scatter: { scale: 0.15, dof: 1 } });
  norms.forEach(({ mean }, i) => near(t, mean, means[i], 0.02));
});
