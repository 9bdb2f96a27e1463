// Fits of real spectra, compared with Sherpa, BXA and XSPEC by the rules in the README of the REFERENCE folder.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { evaluate, fit } from "../../../../dist/coordinator/index.js";
import { rookeryJson } from "../../../helpers/command.js";
import { DATA, folder, near, needing, python, REFERENCE } from "../../../helpers/environment.js";

const WITHOUT_TABLES = ["3c273-powerlaw", "3c273-chi2"];
const valuesOf = (name) => JSON.parse(readFileSync(join(REFERENCE, "values.json"), "utf8"))[name];
const statisticTolerance = (value, hasTable) => (hasTable ? 0.003 * value : 0.002 + 1e-5 * value);

for (const name of [...WITHOUT_TABLES, "3c273-absorbed", "joint", "athena-line", "cdfs-agn", "xmm-pn"]) {
  needing("data")(`${name} has Sherpa's statistic, and the true evidence and quantiles`, async (t) => {
    const path = join(REFERENCE, `fits/${name}.yaml`);
    const truth = valuesOf(name);
    const hasTable = !WITHOUT_TABLES.includes(name);
    const settings = Object.entries(truth.best_fit.parameters).flatMap((pair) => ["--set", pair.join("=")]);
    const [median, best] = [await rookeryJson(t, ["eval", path]), await rookeryJson(t, ["eval", path, ...settings])];
    for (const [ours, theirs] of [
      [median, truth.prior_median],
      [best, truth.best_fit],
    ]) {
      t.is(ours.bins, theirs.bins);
      near(t, ours.statistic, theirs.statistic, statisticTolerance(theirs.statistic, hasTable), "statistic");
      near(t, ours.model_counts / theirs.model_counts, 1, hasTable ? 0.003 : 1e-6, "model counts");
      t.deepEqual(Object.keys(ours.parameters), Object.keys(theirs.parameters));
      for (const [key, value] of Object.entries(theirs.parameters)) near(t, ours.parameters[key] / value, 1, 1e-9, key);
    }

    const result = await rookeryJson(t, ["fit", path, "--workers", 2, "--seed", 1, "--out", folder(t)("run")]);
    near(t, result.logz + (best.statistic - truth.best_fit.statistic) / 2, truth.logz, 3 * result.logzerr, "ln Z");
    t.deepEqual(result.paramnames, Object.keys(truth.quantiles));
    Object.values(truth.quantiles).forEach((quantiles, k) => {
      ["errlo", "median", "errup"].forEach((key, i) =>
        near(
          t,
          result.posterior[key][k],
          quantiles[i],
          (quantiles[2] - quantiles[0]) / 4,
          `${result.paramnames[k]} ${key}`,
        ),
      );
    });
    t.is(result.fit.dof, truth.best_fit.bins - result.paramnames.length);
    const leaning = result.warnings.flatMap((text) => /^(\S+) leans on/.exec(text)?.[1] ?? []);
    const expected = {
      "3c273-powerlaw": [],
      "3c273-absorbed": ["tbabs.nH"],
      "cdfs-agn": ["scattered.factor"],
      "xmm-pn": ["bbody.kT"],
    }[name];
    if (expected) t.deepEqual(leaning, expected);
  });
}

for (const method of ["mcmc", "laplace"]) {
  needing("data")(`--method ${method} gives the true posterior of cdfs-agn`, async (t) => {
    const truth = valuesOf("cdfs-agn");
    const result = await fit(join(REFERENCE, "fits/cdfs-agn.yaml"), { method, seed: 1, workers: 0 });
    t.true(result.converged);
    Object.values(truth.quantiles).forEach((quantiles, k) => {
      ["errlo", "median", "errup"].forEach((key, i) =>
        near(t, result.posterior[key][k], quantiles[i], (quantiles[2] - quantiles[0]) / 10),
      );
    });
    const best = await evaluate(join(REFERENCE, "fits/cdfs-agn.yaml"), { set: truth.best_fit.parameters });
    if (method === "laplace")
      near(t, result.logz + (best.statistic - truth.best_fit.statistic) / 2, truth.logz, 3 * result.logzerr + 0.005);
  });
}

needing("data")("the EXOSAT spectrum of XSPEC's manual has XSPEC's chi2 at XSPEC's best fit", async (t) => {
  const { statistic, bins } = await evaluate(join(REFERENCE, "xspec/exosat.yaml"), {
    set: { nH: 0.551351, PhoIndex: 2.23578, norm: 1.30239e-2 },
  });
  t.is(bins, 45);
  near(t, statistic, 43.82, 0.2);
});

needing("data")("XSPEC's ignore rule gives its bins and statistic on two supernova spectra", async (t) => {
  for (const [id, bins, statistic] of [
    [17569, 185, 3249.54],
    [21077, 331, 12304.73],
  ]) {
    const result = await evaluate(join(DATA, `sn-${id}/spec${id}_grp.pi`), {
      model: "powerlaw",
      set: { norm: 0 },
      ignore: "**-0.5 8.0-**",
    });
    t.is(result.bins, bins);
    near(t, result.statistic, statistic, 0.02);
  }
});

needing("data", "sherpa")("other missions, groupings and ranges give Sherpa's bins and statistic", async (t) => {
  const at = (name) => join(DATA, name);
  const cases = [
    ...[
      [0.3, 10],
      [0.73, 2.92],
      [1, 5],
    ].map((range) => ({ file: at("3c273/3c273.pi"), range, statistic: "wstat" })),
    { file: at("agn-combined/combined_grp.pi"), range: [0.5, 5], statistic: "wstat" },
    { file: at("sn-21077/spec21077_grp.pi"), range: [0.5, 8], statistic: "chi2" },
    {
      file: at("swift-xrt/interval0pc.pi"),
      rmf: at("swift-xrt/swxpc0to12s6_20130101v014.rmf.gz"),
      range: [0.3, 5],
      statistic: "wstat",
    },
    ...[
      [0.5, 10],
      [0.2, 2],
      [2, 7.5],
    ].map((range) => ({
      file: at("xmm-pn/pn_spec.fits"),
      rmf: at("xmm-pn/pn.rmf"),
      arf: at("xmm-pn/pn.arf"),
      range,
      statistic: "cstat",
      grouping: "none",
    })),
    {
      file: at("hxmt/P011160506306_HE_TOTAL.fits"),
      rmf: at("hxmt/P011160506306_HE_RSP.fits"),
      range: [30, 200],
      statistic: "cstat",
    },
    { file: at("fermi-gbm/me.src"), rmf: at("fermi-gbm/me.rsp"), range: [10, 900], statistic: "cstat" },
  ];
  const truths = await python(
    `import logging; logging.disable(logging.WARNING); from sherpa.astro import ui
def run(case):
    ui.clean(); ui.load_pha(case["file"])
    for key, load in (("rmf", ui.load_rmf), ("arf", ui.load_arf)):
        if key in case: load(case[key])
    if "grouping" in case: ui.ungroup()
    ui.set_analysis("energy"); ui.notice(*case["range"]); ui.set_source(ui.powlaw1d.p); p = ui.get_model_component("p"); p.gamma, p.ampl = 1.7, 3e-4
    if case["statistic"] == "chi2": ui.subtract()
    ui.set_stat(case["statistic"].replace("chi2", "chi2datavar")); info = ui.get_stat_info()[0]
    return [int(info.numpoints), info.statval]
print(json.dumps([run(case) for case in json.loads(sys.argv[1])]))`,
    JSON.stringify(cases),
  );
  for (const [i, entry] of cases.entries()) {
    const { bins, statistic } = await evaluate({
      data: [entry],
      model: "powerlaw",
      parameters: { PhoIndex: 1.7, norm: 3e-4 },
    });
    t.is(bins, truths[i][0], JSON.stringify(entry));
    near(t, statistic, truths[i][1], statisticTolerance(truths[i][1], false), JSON.stringify(entry));
  }
});
