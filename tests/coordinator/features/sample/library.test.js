import test from "ava";
import fc from "fast-check";
import {
  InputError,
  NestedSampler,
  priors,
  quantile,
  ReactiveNestedSampler,
  resampleEqual,
  sample,
  vectorize,
} from "../../../../dist/coordinator/index.js";
import { gaussian } from "../../../../dist/scripts/known-problems.js";
import { Purpose, Rng } from "../../../../dist/shared/numerics/random.js";
import { near, needing, python } from "../../../helpers/environment.js";

const logLikelihood = ([x, y]) => -0.5 * (x * x + y * y);
const transform = priors.combine(priors.uniform(-10, 10), (u) => 20 * u - 10);

test.serial("the class takes UltraNest's arguments, gives the same result as sample(), and prints it", async (t) => {
  const sampler = new ReactiveNestedSampler(["x", "y"], logLikelihood, transform, { seed: 1 });
  t.throws(() => sampler.printResults(), { message: /no results yet/ });
  const result = await sampler.run({ livePoints: 100 });
  t.is(sampler.results, result);
  t.deepEqual(
    result.samples,
    (
      await sample(
        { paramNames: ["x", "y"], transform, logLikelihoodBatch: vectorize(logLikelihood) },
        { seed: 1, livePoints: 100 },
      )
    ).samples,
  );
  near(t, result.logz, Math.log(Math.PI / 200), 3 * result.logzerr);
  const printed = [];
  const { log } = console;
  console.log = (text) => printed.push(text);
  sampler.printResults();
  console.log = log;
  t.regex(printed[0], /\nx +-?0\.\d+ +-\d\.\d+ to \d\.\d+\n[^]*ln Z = -\d\.\d\d ± /);
});

test("the classic sampler keeps its live points, whatever its error", async (t) => {
  const { passes, logzerr } = await new NestedSampler(gaussian(4, 0.001), { seed: 1 }).run({ livePoints: 30 });
  t.true(passes === 1 && logzerr > 0.5);
});

test("progress can be iterated, to the end or until the loop is left", async (t) => {
  const sampler = new ReactiveNestedSampler(gaussian(8), { seed: 1 });
  const callCounts = [];
  for await (const { calls } of sampler.runIter({ livePoints: 100, classic: true })) callCounts.push(calls);
  t.deepEqual(
    callCounts,
    callCounts.toSorted((a, b) => a - b),
  );
  t.is(callCounts.at(-1), sampler.results.ncall);
  for await (const { iteration } of sampler.runIter({ livePoints: 5000 })) if (iteration > 0) break;
  t.true(sampler.results.stopped_early);
});

test("an error in the likelihood is thrown by the iterator", async (t) => {
  await t.throwsAsync(new ReactiveNestedSampler(["x"], () => NaN).runIter().next(), { name: "LikelihoodError" });
});

test("an AbortSignal cancels a run", async (t) => {
  const stop = new AbortController();
  const result = await sample(gaussian(30), { seed: 1, signal: stop.signal, onProgress: () => stop.abort() });
  t.like(result, { converged: false, stop_reason: "it was interrupted" });
  await t.throwsAsync(sample(gaussian(2), { signal: stop.signal }), { name: "StoppedError" });
});

test("a progress display that fails does not harm the run", async (t) => {
  const notices = [];
  const result = await sample(gaussian(2), {
    seed: 1,
    onProgress: () => null.boom,
    onNotice: ({ text }) => notices.push(text),
  });
  t.true(result.converged);
  t.regex(notices.join(), /Progress could not be shown/);
});

for (const [problem, options, message] of [
  [gaussian(2), { livepoints: 5 }, /Did you mean "livePoints"/],
  [gaussian(2), { min_num_live_points: 500 }, /Here it is called "livePoints"/],
  [gaussian(2), { workers: 2 }, /Give the module's path/],
  [gaussian(2), { classic: true, dlogz: 0.1 }, /no effect with --classic/],
  [gaussian(2), { method: "mcmc", steps: 10, burnIn: 10 }, /--burn-in \(burnIn\) is 10/],
  [{ paramNames: ["a\nb"], logLikelihood }, {}, /text on one line/],
  [{ paramNames: ["a", "a"], logLikelihood }, {}, /used twice/],
  [{ paramNames: ["a"], logLikelihood, wrapped_params: [true] }, {}, /Did you mean "wrapped"/],
]) {
  test(`refused: ${message.source}`, async (t) => {
    await t.throwsAsync(sample(problem, options), { instanceOf: InputError, message });
  });
}

test("weighted quantiles and resampling", (t) => {
  t.deepEqual(quantile([3, 1, 2], [0, 0.5, 1]), [1, 2, 3]);
  t.deepEqual(quantile([1, 2, 3, 99], [0.5], [1, 8, 1, 0]), [2]);
  t.deepEqual(resampleEqual(["a", "b", "c"], [3, 0, 1], { count: 8 }).sort().join(""), "aaaaaacc");
  t.throws(() => quantile([1, 2], [0.5], [-1, -2]), { message: /never negative/ });
});

needing("scipy")("truncated Gaussian and Dirichlet priors match scipy, far into the tails", async (t) => {
  const probabilities = [1e-12, 0.01, 0.5, 0.9, 1 - 1e-9];
  const limits = [
    [-1, 2],
    [8, 30],
    [-30, -9],
    [0, 1e3],
  ];
  const [truncated, gammas] = await python(
    `from scipy.stats import truncnorm, gamma; u, limits = json.loads(sys.argv[1])
print(json.dumps([[truncnorm.ppf(u, a, b).tolist() for a, b in limits], gamma.ppf([0.3, 0.6, 0.9], [0.5, 1, 7]).tolist()]))`,
    JSON.stringify([probabilities, limits]),
  );
  limits.forEach(([a, b], i) =>
    probabilities.forEach((u, k) => near(t, priors.gaussian(0, 1, a, b)(u), truncated[i][k], 1e-6)),
  );
  priors
    .dirichlet([0.5, 1, 7])
    .transform([0.3, 0.6, 0.9])
    .forEach((share, k) => near(t, share, gammas[k] / (gammas[0] + gammas[1] + gammas[2]), 1e-10));
});

test("tabulated priors invert their distributions exactly", (t) => {
  fc.assert(
    fc.property(fc.double({ min: 1e-9, max: 1 - 1e-9, noNaN: true }), (u) => {
      near(t, priors.fromTable([0, 0.25, 1], [0, 5, 20])(u), Math.sqrt(u), 1e-12);
      near(t, priors.fromCdf([0, 1, 5, 6], [0, 0.5, 0.5, 1])(u), u <= 0.5 ? 2 * u : 4 + 2 * u, 1e-12);
      near(t, priors.fromSamples([4, 0, 2])(u), 4 * u, 1e-12);
      near(t, Math.log10(priors.logUniform(1e-6, 1e2)(u)), 8 * u - 6, 1e-12);
    }),
    { seed: 1 },
  );
  t.throws(() => priors.fromCdf([0, 0.5, 1], [2, 3, 4]), { message: /The values come first/ });
  t.throws(() => priors.fromTable([1, 0], [1, 1]), { message: /must rise/ });
});

test("an earlier posterior as the prior combines with new data as Bayes' rule says", async (t) => {
  const rng = new Rng(1, Purpose.draw);
  const samples = Array.from({ length: 20_000 }, () => rng.normal()).map((x) => [x, 7, 0.8 * x + 0.6 * rng.normal()]);
  const earlier = priors.fromPosterior({ paramnames: ["x", "other", "y"], samples }, ["x", "y"]);
  const { posterior, logz, logzerr, ess } = await sample(
    { paramNames: ["x", "y"], transform: priors.combine(earlier), logLikelihood: ([x]) => -0.5 * (x - 1) ** 2 },
    { seed: 1 },
  );
  near(t, logz, -0.25 - 0.5 * Math.LN2, 3 * logzerr + 0.01);
  [0.5, 0.4].forEach((mean, k) => near(t, posterior.mean[k], mean, (4 * posterior.stdev[k]) / Math.sqrt(ess)));
});
