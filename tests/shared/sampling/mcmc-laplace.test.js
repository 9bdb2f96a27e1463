import test from "ava";
import { sample } from "../../../dist/coordinator/index.js";
import { banana, gaussian, REFERENCE_PROBLEMS } from "../../../dist/scripts/known-problems.js";
import { Purpose, Rng } from "../../../dist/shared/numerics/random.js";
import { paretoShape } from "../../../dist/shared/sampling/importance/pareto.js";
import {
  autocorrelationTime,
  gewekeScore,
  rankNormalisedRhat,
} from "../../../dist/shared/sampling/mcmc/diagnostics.js";
import { near } from "../../helpers/environment.js";

/** x is N(1, 0.1); y - 2x is N(0, 0.01); z is exponential with mean 0.05 from the edge of its prior. */
const tilted = {
  logZ: Math.log((2 * Math.PI * 0.1 * 0.01 * 0.05) / 400),
  paramNames: ["x", "y", "z"],
  transform: ([u, v, w]) => [20 * u - 10, 20 * v - 10, w],
  logLikelihood: ([x, y, z]) => (x < -5 ? -Infinity : -50 * (x - 1) ** 2 - 5000 * (y - 2 * x) ** 2 - 20 * z),
};

function hasTiltedMoments(t, { posterior, ess }) {
  [
    [1, 0.1],
    [2, Math.hypot(0.2, 0.01)],
    [0.05, 0.05],
  ].forEach(([mean, stdev], k) => {
    near(t, posterior.mean[k], mean, (4 * stdev) / Math.sqrt(ess));
    near(t, posterior.stdev[k], stdev, (6 * stdev) / Math.sqrt(ess));
  });
}

for (const move of ["stretch", "differential", "mixture"]) {
  test(`MCMC with ${move} moves runs until it has a known posterior`, async (t) => {
    const result = await sample(tilted, { method: "mcmc", move, seed: 1 });
    hasTiltedMoments(t, result);
    t.true(result.converged && Math.max(...result.mcmc.rhat) < 1.01 && Number.isNaN(result.logz));
    t.regex(result.warnings.join(), /^z leans on the lower edge/);
  });
}

test("MCMC keeps the given walkers, steps and burn-in, and says if they were too few", async (t) => {
  const result = await sample(tilted, { method: "mcmc", walkers: 11, steps: 60, burnIn: 10, seed: 1 });
  t.like(result, {
    niter: 550,
    converged: false,
    stopped_early: false,
    mcmc: { walkers: 11, steps: 60, burn_in: 10, thin: 1 },
  });
  t.deepEqual([result.chain.length, result.chain[0].length], [50, 11]);
  t.regex(result.warnings[0], /may not have converged: R-hat/);
});

const twoModes = {
  logZ: Math.log(4 * 2 * Math.PI * 1e-4),
  paramNames: ["x", "y"],
  logLikelihood: ([x, y]) =>
    (x < 0.5 ? -5000 * (x - 0.2) ** 2 : Math.log(3) - 5000 * (x - 0.8) ** 2) - 5000 * (y - 0.5) ** 2,
};

for (const method of ["mcmc", "laplace"]) {
  test(`${method} weighs two separate modes rightly`, async (t) => {
    const { samples, ess } = await sample(twoModes, { method, seed: 1 });
    near(t, samples.filter(([x]) => x > 0.5).length / samples.length, 0.75, 4 * Math.sqrt(0.1875 / ess));
  });

  test(`${method} fails clearly if the whole prior is excluded`, async (t) => {
    await t.throwsAsync(sample({ paramNames: ["x"], logLikelihood: () => -Infinity }, { method, seed: 1 }), {
      message: /draws from the prior are excluded/,
    });
  });
}

function autoregressive(rho, steps, change = (x) => x) {
  const rng = new Rng(1, Purpose.draw);
  return Array.from({ length: 16 }, (_, walker) => {
    let x = rng.normal();
    return new Float64Array(steps).map((_x, step) =>
      change((x = rho * x + Math.sqrt(1 - rho * rho) * rng.normal()), walker, step),
    );
  });
}

test("the autocorrelation time of an AR(1) process is (1 + ρ) / (1 - ρ)", (t) => {
  for (const rho of [0, 0.7, 0.99])
    near(t, autocorrelationTime(autoregressive(rho, 40_000)) / ((1 + rho) / (1 - rho)), 1, 0.25);
});

test("R-hat sees a walker that is shifted or too wide, and Geweke's score a drift either way", (t) => {
  t.true(rankNormalisedRhat(autoregressive(0.5, 2000)) < 1.005);
  t.true(rankNormalisedRhat(autoregressive(0.5, 2000, (x, walker) => x + (walker === 0))) > 1.02);
  t.true(rankNormalisedRhat(autoregressive(0.5, 2000, (x, walker) => x * (walker === 0 ? 4 : 1))) > 1.02);
  near(t, gewekeScore(autoregressive(0.5, 2000), 3), 0, 3);
  for (const sign of [1, -1])
    t.true(
      sign *
        gewekeScore(
          autoregressive(0.5, 2000, (x, _, step) => x - (sign * step) / 5000),
          3,
        ) >
        5,
    );
});

test("Laplace finds a Gaussian's mode, widths and evidence in 10 dimensions", async (t) => {
  const {
    laplace,
    maximum_likelihood: best,
    logz,
    logzerr,
    converged,
  } = await sample(gaussian(10), { method: "laplace", seed: 1 });
  for (const x of best.point) near(t, x, 0.5, 1e-4);
  for (const stdev of laplace.stdev) near(t, stdev, 0.02, 2e-4);
  near(t, laplace.logz, 0, 0.02);
  near(t, logz, 0, 3 * logzerr);
  t.true(converged && logzerr < 0.02);
});

for (const [name, problem] of Object.entries({ tilted, banana, twoModes, eggbox: REFERENCE_PROBLEMS.eggbox })) {
  test(`importance sampling corrects the Gaussians' evidence: ${name}`, async (t) => {
    const result = await sample(problem, { method: "laplace", seed: 1 });
    near(t, result.logz, problem.logZ, 3 * result.logzerr);
    if (name === "tilted") hasTiltedMoments(t, result);
    if (name === "eggbox") t.regex(result.warnings.join(), /found 18 modes/);
  });
}

test("the Pareto shape of weights is recovered", (t) => {
  const rng = new Rng(1, Purpose.draw);
  for (const shape of [0.2, 0.9])
    near(
      t,
      paretoShape(new Float64Array(100_000).map(() => rng.uniform() ** -shape)),
      shape,
      (4 * (1 + shape)) / Math.sqrt(948),
    );
});
