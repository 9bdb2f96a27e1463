// apec, tables, convolutions and models of the user's own.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { evaluate, fit } from "../../../../dist/coordinator/index.js";
import { loadFit } from "../../../../dist/coordinator/input/load-fit.js";
import { readFitsFile } from "../../../../dist/coordinator/input/named-files.js";
import { Notices } from "../../../../dist/shared/notices.js";
import { Purpose, Rng } from "../../../../dist/shared/numerics/random.js";
import { RowLayout } from "../../../../dist/shared/sampling/problem.js";

import { tableModel } from "../../../../dist/shared/xray/models/table-model.js";
import { readOgipTable } from "../../../../dist/shared/xray/ogip/table.js";
import { SpectralProblem } from "../../../../dist/shared/xray/spectral-problem.js";
import { digest, rookery, rookeryJson } from "../../../helpers/command.js";
import { gridOf } from "../../../helpers/energy-grid.js";
import { DATA, EXAMPLE, folder, near, needing, python } from "../../../helpers/environment.js";
import { evaluateOn, observation, PARAMETERS } from "../../../helpers/observation.js";

const SPECTRUM = join(EXAMPLE, "../source.pi");
const TABLES = join(DATA, "table-models");
const evaluateModel = (model, set) => evaluate(SPECTRUM, { model, set, range: [0.5, 8] });

function kernelMatchesFloat64(t, model, set) {
  const problem = new SpectralProblem(loadFit(SPECTRUM, { model, set }, new Notices()).description);
  const layout = new RowLayout(problem);
  const rng = new Rng(1, Purpose.probe);
  const rows = layout.rowsFor(new Float64Array(20 * layout.dimensions).map(() => rng.uniform()));
  problem.transform(rows);
  problem.logLikelihood(rows);
  for (let at = 0; at < rows.length; at += layout.width) {
    const [exact] = problem.exactStatistics(rows.subarray(at + layout.theta));
    near(t, -2 * rows[at], exact, 0.01 + 3e-5 * exact, model);
  }
  t.true(problem.float64Evaluations < 5);
}

test("cflux gives a model the flux that is asked for, before or behind an absorber", async (t) => {
  const set = { nH: 1, PhoIndex: 2, lg10Flux: -11, Emin: 2, Emax: 50 };
  const [inside, outside] = await Promise.all(
    ["tbabs * cflux * powerlaw", "cflux(tbabs * powerlaw)"].map((model) =>
      evaluate(SPECTRUM, { model, set, flux: ["2:50"] }),
    ),
  );
  near(t, inside.fluxes.unabsorbed_flux_2_50 / 1e-11, 1, 1e-5);
  near(t, outside.fluxes.flux_2_50 / 1e-11, 1, 1e-5);
  const plain = await evaluate(SPECTRUM, {
    model: "tbabs * powerlaw",
    set: { nH: 1, PhoIndex: 2, norm: 1e-11 / 1.602176634e-9 / Math.log(25) },
  });
  near(t, inside.statistic, plain.statistic, 1e-5 * plain.statistic);
  near(
    t,
    outside.fluxes.unabsorbed_flux_2_50 / outside.fluxes.flux_2_50,
    inside.fluxes.unabsorbed_flux_2_50 / inside.fluxes.flux_2_50,
    1e-5,
  );
  await t.throwsAsync(evaluateModel("cflux * powerlaw", { Emin: 20 }), { message: /Emin must be the lower/ });
});

test("zashift of a power law is zpowerlw, and of apec is apec at that redshift", async (t) => {
  const set = { PhoIndex: 1.7, norm: 1e-3, Redshift: 0.4 };
  near(
    t,
    (await evaluateModel("zashift * powerlaw", set)).model_counts / (await evaluateModel("zpowerlw", set)).model_counts,
    1,
    1e-12,
  );
  const shifted = await evaluateModel("zashift(apec)", { kT: 2, norm: 1e-3, "zashift.Redshift": 0.4 });
  near(
    t,
    shifted.model_counts / (await evaluateModel("apec", { kT: 2, norm: 1e-3, Redshift: 0.4 })).model_counts,
    1,
    1e-9,
  );
});

test("convolutions and apec run on the kernel as in float64, with a fixed or a free redshift", (t) => {
  for (const Redshift of [0.3, "uniform(0, 1)"]) {
    kernelMatchesFloat64(t, "tbabs * cflux * zashift * (powerlaw + bbody)", {
      Redshift,
      nH: 0.5,
      PhoIndex: "uniform(1, 3)",
      kT: "uniform(0.3, 2)",
      "bbody.norm": "uniform(0, 0.1)",
    });
    kernelMatchesFloat64(t, "apec", {
      Redshift,
      kT: "loguniform(0.3, 20)",
      Abundanc: "uniform(0, 2)",
      norm: "loguniform(1e-4, 1e-2)",
    });
  }
});

needing("data", "xspectrampoline")("tables are interpolated and rebinned as by XSPEC's library", async (t) => {
  const rng = new Rng(1, Purpose.draw);
  const cases = readdirSync(TABLES).flatMap((name) => {
    const table = readFitsFile(join(TABLES, name), readOgipTable);
    const [lo, hi] = [table.edgesKeV[0] || 0.01, table.edgesKeV.at(-1)];
    return (table.isAdditive ? ["atable"] : ["mtable", "etable"]).flatMap((use) =>
      [0, 1, 2].map(() => {
        const model = tableModel(use, table);
        const ranges = { z: [0, 0.3], Escale: [0.8, 1.2], norm: [1, 1] };
        const values = model.parameters.map((parameter) => {
          const [from, to] = ranges[parameter.name] ?? parameter.limits;
          return from + (to - from) * rng.uniform();
        });
        const edges = Array.from({ length: 61 }, (_, i) => 0.8013 * lo * ((1.5 * hi) / lo) ** (i / 60));
        const grid = gridOf(edges);
        return {
          file: join(TABLES, name),
          use,
          edges,
          // XSPEC's library makes an etable without LOELIMIT or HIELIMIT opaque outside its energies. Ours is transparent.
          transparent: edges.map(
            (keV) =>
              use === "etable" &&
              ((keV < table.edgesKeV[0] && table.belowRange === undefined) ||
                (keV >= hi && table.aboveRange === undefined)),
          ),
          values: use === "atable" ? values.slice(0, -1) : values,
          ours: model.exact(values, { grid }),
        };
      }),
    );
  });
  const truths = await python(
    `import ctypes as c, os, numpy as np, xspectrampoline
tabint = xspectrampoline.get_libraries().lib_xs_functions.tabint
def run(case):
    edges, values = (np.array(case[key], np.float32) for key in ("edges", "values"))
    out, errors = np.zeros((2, len(edges) - 1), np.float32)
    at = lambda array: array.ctypes.data_as(c.c_void_p)
    kind = {"atable": b"add", "mtable": b"mul", "etable": b"exp"}[case["use"]]
    tabint(at(edges), len(out), at(values), len(values), case["file"].encode(), 1, kind, at(out), at(errors))
    return out.tolist()
text = json.dumps([run(case) for case in json.load(open(sys.argv[1]))])
c.CDLL(None).fflush(None); print("\\n" + text, flush=True); os._exit(0)`,
    folder(t, { "cases.json": JSON.stringify(cases) })("cases.json"),
  );
  cases.forEach(({ file, use, values, edges, transparent, ours }, i) => {
    truths[i] = truths[i].map((truth, bin) => (transparent[bin] ? 1 : truth));
    const scale = 1e-4 * Math.max(...truths[i]);
    const wrongBin = truths[i].findIndex(
      (truth, bin) => Math.abs(ours[bin] - truth) > 0.005 * Math.max(Math.abs(truth), scale),
    );
    t.is(
      wrongBin,
      -1,
      `${use}{${file}} at ${values}, ${edges[wrongBin]} keV: ${ours[wrongBin]} against ${truths[i][wrongBin]}`,
    );
  });
});

needing("data")(
  "a table runs on the kernel and reaches workers, and a wrong use or a value outside its grid is refused",
  async (t) => {
    const [additive, multiplicative] = ["xspec-tablemodel-RCS.mod", "testpcfabs.mod"].map((name) => join(TABLES, name));
    const model = `mtable{${multiplicative}}:cover * atable{${additive}}:star`;
    kernelMatchesFloat64(t, model, { "star.norm": "loguniform(1e-6, 1e-4)" });
    const at = folder(t);
    for (const workers of [0, 1])
      await rookery([
        "fit",
        SPECTRUM,
        "--model",
        model,
        "--seed",
        1,
        "--max-calls",
        3000,
        "--workers",
        workers,
        "--out",
        at(`${workers}`),
      ]);
    t.is(digest(at("0")), digest(at("1")));
    await t.throwsAsync(evaluateModel(`mtable{${additive}} * powerlaw`), {
      message: /is an additive table \(ADDMODEL\). Use atable/,
    });
    await t.throwsAsync(evaluateModel(model, { "star.beta": 99 }), {
      message: /the value 99 is impossible: beta must be at most/i,
    });
    await t.throwsAsync(evaluateModel(`atable{${SPECTRUM}}`), { message: /no PARAMETERS extension/ });
  },
);

const USER_MODEL = `export default { kind: "additive", parameters: [{ name: "slope", default: "uniform(0, 4)" }],
  at: (energy, [slope]) => (slope > 5 ? NaN : energy ** -slope) };`;

test("a model of the user's own equals the built-in one, runs on workers, and names the point where it fails", async (t) => {
  const at = observation(t, {
    "own.mjs": USER_MODEL,
    "fit.yaml": "data: s.pi\ncomponents: { mine: own.mjs }\nmodel: mine\n",
  });
  const custom = await evaluate(at("fit.yaml"), { set: { slope: 2, norm: PARAMETERS["powerlaw.norm"] } });
  near(t, custom.statistic, (await evaluateOn(t)).statistic, 1e-3);
  const best = await rookeryJson(t, [
    "fit",
    at("fit.yaml"),
    "--method",
    "optimize",
    "--workers",
    1,
    "--out",
    at("run"),
  ]);
  near(t, best.fit.statistic, (await fit(at("s.pi"), { model: "powerlaw", method: "optimize" })).fit.statistic, 1e-3);
  await t.throwsAsync(fit(at("fit.yaml"), { set: { slope: "uniform(0, 6)" } }), {
    name: "LikelihoodError",
    message: /mine failed at slope = 5\.\d+: it gave no number/,
  });
});

test("`rookery models` lists the models, and shows one", async (t) => {
  const names = (await rookeryJson(t, ["models"])).map(({ name }) => name);
  t.true(["apec", "tbpcf", "cflux", "grbm"].every((name) => names.includes(name)));
  t.regex((await rookery(["models", "zpow"])).stdout, /zpowerlw[^]*Redshift +-0.999 to 10 +frozen at 0/);
  t.like(await rookery(["models", "apecc"]), { status: 2 });
});
