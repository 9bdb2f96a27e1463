import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { fit, NestedSampler, readRun, sample } from "../../../dist/coordinator/index.js";
import { gaussian } from "../../../dist/scripts/known-problems.js";
import { EXAMPLE, folder, near, needing, python } from "../../helpers/environment.js";

const READ_RUN = `import h5py, ultranest, numpy as np
run, dimensions = sys.argv[1], int(sys.argv[2])
with h5py.File(run + "/results/points.hdf5") as file:
    header = {"shape": file["points"].shape, "maxshape": file["points"].maxshape, "ncalls": int(file.attrs["ncalls"]),
             **{key: np.asarray(value).item() for key, value in file["rookery"].attrs.items()}, "texts": sorted(file["rookery"])}
np.random.seed(1)
result = ultranest.read_file(run, dimensions, random=False, check_insertion_order=False)[1]
chains = {name: np.loadtxt(f"{run}/chains/{name}.txt", skiprows=1).shape for name in ("equal_weighted_post", "weighted_post", "weighted_post_untransformed", "run")}
print(json.dumps({**header, "logz": result["logz"], "niter": result["niter"], "mean": result["posterior"]["mean"], "chains": chains}))`;

needing("h5py", "ultranest")("h5py and ultranest.read_file open a fit and get its evidence", async (t) => {
  const out = folder(t)("run");
  const ours = await fit(EXAMPLE, { seed: 7, out, livePoints: 100 });
  const theirs = await python(READ_RUN, out, "5");
  const { niter } = ours;
  near(t, theirs.logz, ours.logz, 1e-6);
  t.like(theirs, { shape: [niter, 14], maxshape: [null, 14], ncalls: ours.ncall, format_version: 1, seed: 7, niter });
  t.regex(theirs.fingerprint, /^[0-9a-f]{64}$/);
  t.deepEqual(theirs.texts, ["fit.yaml", "parents", "results", "run", "state"]);
  t.deepEqual(theirs.chains, {
    equal_weighted_post: [niter, 6],
    weighted_post: [niter, 8],
    weighted_post_untransformed: [niter, 7],
    run: [niter, 7],
  });
  ours.posterior.mean.forEach((mean, k) => near(t, theirs.mean[k], mean, 0.1 * ours.posterior.stdev[k]));
});

needing("h5py", "ultranest")(
  "ultranest.read_file also gets the evidence of a widened run with steps and an excluded volume",
  async (t) => {
    const out = folder(t)("run");
    const { logLikelihood, paramNames } = gaussian(2);
    const problem = {
      paramNames,
      logLikelihood: (point) => (point[0] < 0.3 || point[0] > 0.7 ? -Infinity : logLikelihood(point)),
    };
    const ours = await sample(problem, { seed: 1, out, livePoints: 50, dlogz: 0.25, minEss: 1000, speed: 6 });
    t.true(ours.passes > 1);
    near(t, (await python(READ_RUN, out, "2")).logz, ours.logz, 1e-6);
  },
);

needing("h5py", "ultranest")("readRun opens a run of UltraNest's", async (t) => {
  const out = folder(t)("run");
  const theirs = await python(
    `import ultranest
sampler = ultranest.ReactiveNestedSampler(["a"], lambda p: -50 * (p[:, 0] - 0.5) ** 2, lambda u: u, vectorized=True, log_dir=sys.argv[1], resume="overwrite")
result = sampler.run(min_num_live_points=64, show_status=False, viz_callback=False, max_num_improvement_loops=0)
print("\\n" + json.dumps([result["logz"], len(result["samples"]), list(json.load(open(sys.argv[1] + "/info/results.json")))]))`,
    out,
  );
  const read = readRun(out);
  t.deepEqual([read.logz, read.samples.length], theirs.slice(0, 2));
  const ourKeys = Object.keys(await sample(gaussian(1), { seed: 1 }));
  t.deepEqual(
    theirs[2].filter((key) => !ourKeys.includes(key)),
    [],
  );
});

needing("h5py")("the saved tree joins every point to a parent of lower likelihood", async (t) => {
  const out = folder(t)("run");
  const sampler = new NestedSampler(gaussian(2), { seed: 1, livePoints: 50, out });
  const { niter } = await sampler.run();
  await sampler.storeTree();
  const code = `import h5py; f = h5py.File(sys.argv[1]); parent, logl = f["nodes_parent_id"][:], f["nodes_child_logl"][:]
print(json.dumps([f["unit_points"].shape, int((parent == -1).sum()), bool((logl[parent] < logl)[parent >= 0].all())]))`;
  t.deepEqual(await python(code, join(out, "results/tree.hdf5")), [[niter, 2], 50, true]);
});

test("the files of a run hold exactly what the library returned", async (t) => {
  const out = folder(t)("run");
  const result = await sample(
    { ...gaussian(2), derivedNames: ["=a sum"], transform: ([x, y]) => [x, y, 0.5] },
    { seed: 1, out, livePoints: 100 },
  );
  t.deepEqual(readRun(out), {
    ...JSON.parse(JSON.stringify(result)),
    samples: result.samples,
    weighted_samples: result.weighted_samples,
  });
  const header = (name) => readFileSync(join(out, name), "utf8").split("\n", 1)[0];
  t.is(header("chains/weighted_post.txt"), "weight logl x1 x2 =a_sum");
  t.is(header("chains/weighted_post_untransformed.txt"), "weight logl x1 x2");
  t.is(header("chains/run.txt"), "logz logzerr logvol nlive logl logwt insert_order");
  t.regex(
    header("info/post_summary.csv"),
    /^"x1_mean","x1_stdev","x1_median","x1_errlo","x1_errup","x2_mean".*"'=a sum_errup"$/,
  );
  t.deepEqual(readdirSync(out).sort(), ["chain.fits", "chains", "debug.log", "extra", "info", "plots", "results"]);
});
