// The torus as it is shipped: the component, and its OGIP table.
import { statSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { evaluate } from "../../../../dist/coordinator/index.js";
import { readFitsFile } from "../../../../dist/coordinator/input/named-files.js";
import { CELLS, NOISE, runTask } from "../../../../dist/scripts/torus/cells.js";
import { CCD, incidentOnCcd } from "../../../../dist/scripts/torus/noise.js";
import { logShares } from "../../../../dist/scripts/torus/reprocessed-file.js";
import { Purpose, Rng } from "../../../../dist/shared/numerics/random.js";
import { loadTorus } from "../../../../dist/shared/tables/torus.js";

import { tableModel } from "../../../../dist/shared/xray/models/table-model.js";
import { reprocessedShares, torus, torusSpectrum } from "../../../../dist/shared/xray/models/torus.js";
import { readOgipTable } from "../../../../dist/shared/xray/ogip/table.js";
import { launch } from "../../../helpers/command.js";
import { gridOf } from "../../../helpers/energy-grid.js";
import { EXAMPLE, FITSVERIFY, near, needing, python, ROOT } from "../../../helpers/environment.js";
import { ironAlpha, kleinNishinaDensity, plainTorus } from "../../../helpers/plain-torus.js";

const FILE = join(ROOT, "dist/shared/tables/torus.fits");
const TABLE = loadTorus();
const TABLE_WITHOUT_REPROCESSING = { ...TABLE, row: () => TABLE.row(0).map(() => -100) };
const ogip = readFitsFile(FILE, readOgipTable);

const total = (values) => values.reduce((a, b) => a + b, 0);
const incident = (keV, index) => keV ** -index * Math.exp(-keV / 400);
const integral = (f, lo, hi, steps = 200) =>
  total(Array.from({ length: steps }, (_, i) => (f(lo + ((i + 0.5) * (hi - lo)) / steps) * (hi - lo)) / steps));
const profile = (sine, sigmaDegrees) => Math.exp(-(((Math.asin(sine) * 180) / Math.PI / sigmaDegrees) ** 2));

/** A line's photons with their shoulder, for a norm of 1. */
function linePhotons(values, loKeV, hiKeV) {
  const lines = reprocessedShares(TABLE, values).subarray(TABLE.nodesKeV.length);
  return (
    6.4 ** -values[1] * total(lines.filter((_, i) => TABLE.lineEdgesKeV[i] >= loKeV && TABLE.lineEdgesKeV[i] < hiKeV))
  );
}

/** Photons between these energies, without the lines. */
function continuum(values, edges) {
  const row = (point) => TABLE.row(point).map((log, i) => (i < TABLE.nodesKeV.length ? log : -100));
  return torusSpectrum({ ...TABLE, row }, [...values, 0, 1], gridOf(edges));
}

const ironWidthEV = (values) => (1000 * linePhotons(values, 5, 6.409)) / (continuum(values, [6.39, 6.41])[0] / 0.02);

needing("xspectrampoline")("the direct beam is XSPEC's zphabs * cabs * zcutoffpl", async (t) => {
  const edges = Array.from({ length: 3001 }, (_, i) => 0.10013 * 1.002 ** i);
  const cases = [20, 22.3, 23.6, 24.7].map((logNH, i) => [logNH, 1.4 + 0.4 * i, 30, 0, 0.6 * i, 1]);
  const truths = await python(
    `sys.path.insert(0, sys.argv[1]); import ctypes, os, numpy as np, xspec_library as xspec
xspec.set_abundances("angr")
edges = 0.10013 * 1.002 ** np.arange(3001)
def run(log_nh, index, _sigma, _cover, z, _norm):
    rest, column = edges * (1 + z), [10 ** (log_nh - 22)]
    passed = xspec.evaluate("phabs", rest, column) * xspec.evaluate("cabs", rest, column)
    return [passed.tolist(), (xspec.evaluate("cutoffpl", rest, [index, 400]) / (1 + z)).tolist()]
text = json.dumps([run(*case) for case in json.loads(sys.argv[2])])
ctypes.CDLL(None).fflush(None); print("\\n" + text, flush=True); os._exit(0)`,
    join(ROOT, "scripts/tables"),
    JSON.stringify(cases),
  );
  cases.forEach((values, i) => {
    const ours = torusSpectrum(TABLE_WITHOUT_REPROCESSING, values, gridOf(edges));
    const [passed, source] = truths[i];
    // Across an absorption edge, XSPEC averages σ and Rookery averages the transmission.
    const isAtEdge = (bin) => passed[bin + 1] < 0.99 * passed[bin - 1];
    const errors = passed.flatMap((transmission, bin) =>
      transmission > 0.01 && !isAtEdge(bin) ? Math.abs(ours[bin] / transmission / source[bin] - 1) : [],
    );
    t.log(values[0], errors.length, Math.max(...errors));
    t.true(errors.length > 500);
    near(t, Math.max(...errors), 0, 0.005, `${values}`);
  });
});

test("a thin torus gives what one scattering does", (t) => {
  for (const [index, sigmaDegrees] of [
    [1.5, 12],
    [2, 30],
    [2.5, 84],
  ]) {
    const shares = reprocessedShares(TABLE, [20, index, sigmaDegrees, 0]);
    // The chance of each angle of scattering, from a direction out of the source to one of the observer's.
    const angleProbabilities = new Float64Array(100);
    for (let i = 0; i < 64000; i++) {
      const sine = ((i % 40) + 0.5) / 20 - 1;
      const cosine = 0.25 + ((Math.floor(i / 40) % 40) + 0.5) / 80;
      const azimuth = (Math.PI * (Math.floor(i / 1600) + 0.5)) / 40;
      const scatteringCosine = sine * cosine + Math.sqrt((1 - sine ** 2) * (1 - cosine ** 2)) * Math.cos(azimuth);
      angleProbabilities[Math.floor(50 * (scatteringCosine + 1))] += profile(sine, sigmaDegrees) / 64000;
    }
    const ratios = [...TABLE.nodesKeV].flatMap((keV, node) => {
      if (keV < 2 || keV > 200) return [];
      const singleScattering = angleProbabilities.map((probability, step) => {
        const scatteringCosine = (step + 0.5) / 50 - 1;
        const before = keV / (1 - (keV / 511) * (1 - scatteringCosine));
        return (
          probability *
          2 *
          kleinNishinaDensity(before, scatteringCosine) *
          incident(before, index) *
          (before / keV) ** 2
        );
      });
      return shares[node] / ((1.21 * 6.652e-5 * total(singleScattering)) / incident(keV, index));
    });
    const rms = Math.sqrt(total(ratios.map((ratio) => (ratio - 1) ** 2)) / ratios.length);
    t.log(sigmaDegrees, total(ratios) / ratios.length, rms);
    near(t, total(ratios) / ratios.length, 1, 0.02);
    near(t, rms, 0, 0.04);
  }
});

test("a thick torus with a ring gives what a plain Monte Carlo does", (t) => {
  const edges = [4, 7.124, 12, 25, 60, 200];
  for (const shape of [
    { logNH: 24.25, sigmaDegrees: 37, ringCover: 0 },
    { logNH: 23.35, sigmaDegrees: 24, ringCover: 0.42 },
  ]) {
    const values = Object.values(shape).toSpliced(1, 0, 2);
    const seen = plainTorus(shape, 1e6, 1);
    const direct = torusSpectrum(TABLE_WITHOUT_REPROCESSING, [...values, 0, 1], gridOf(edges));
    const ours = [
      ...continuum(values, edges).map((photons, bin) => photons - direct[bin]),
      linePhotons(values, 5, 6.409),
    ];
    ours.forEach((photons, bin) => {
      const isIn = ({ keV, isLine }) =>
        bin === direct.length ? isLine : !isLine && keV >= edges[bin] && keV < edges[bin + 1];
      const weights = seen.filter(isIn).map(({ weight }) => weight);
      const error = Math.hypot(1 / Math.sqrt(weights.length), NOISE / 2);
      t.log(
        `${bin === direct.length ? "iron" : edges[bin]}: ${(photons / total(weights)).toFixed(3)} ± ${error.toFixed(3)}`,
      );
      t.true(weights.length > 1000);
      near(t, photons / total(weights), 1, 3 * error);
    });
  }
});

test("the iron line's equivalent width follows published values, from thin to thick", (t) => {
  const widths = [21, 22, 23, 23.5, 24, 24.5, 25].map((logNH) => ironWidthEV([logNH, 1.9, 30, 0]));
  t.log(widths.map((width) => width.toPrecision(3)).join(" "));
  t.true(widths.slice(1, -1).every((width, i) => width > widths[i]));
  // In the thin limit of Murphy & Yaqoob (2009), the line goes as the mean column.
  const perColumn =
    (1000 * integral((keV) => ironAlpha(keV) * incident(keV, 1.9), 7.124, 100, 4000)) / incident(6.4, 1.9);
  for (const logNH of [20, 21, 22]) {
    const ratio =
      ironWidthEV([logNH, 1.9, 30, 0]) / (perColumn * 10 ** (logNH - 22) * integral((sine) => profile(sine, 30), 0, 1));
    t.log("thin", ratio);
    near(t, ratio, 1, 0.05);
  }
  // Yaqoob & Murphy (2011): nickel's Kα is then about 22 times narrower.
  const nickel = linePhotons([21, 1.9, 30, 0], 7.26, 7.481) / incident(7.472, 1.9);
  t.log("nickel", widths[0] / 1000 / nickel);
  near(t, widths[0] / 1000 / nickel, 22, 2.2);
  // Levenson et al. (2002): 1 to 5 keV behind Compton-thick columns.
  for (const logNH of [24.5, 25]) near(t, ironWidthEV([logNH, 1.9, 30, 0]), 3000, 2000);
  // Yaqoob et al. (2010): at most a few per cent of the photons above the edge come out in the line, and most before
  // the gas is Compton-thick.
  const efficiencies = [...TABLE.axes.logNH].map(
    (logNH) => linePhotons([logNH, 1.9, 58, 0], 5, 6.409) / (7.124 ** -0.9 / 0.9),
  );
  const maxEfficiency = Math.max(...efficiencies);
  t.log(maxEfficiency, TABLE.axes.logNH[efficiencies.indexOf(maxEfficiency)]);
  near(t, maxEfficiency, 0.025, 0.015);
  near(t, TABLE.axes.logNH[efficiencies.indexOf(maxEfficiency)], 23.6, 0.5);
});

test("new runs of the thickest cells differ from the table as a noise under 3 % would", (t) => {
  const cells = CELLS.filter(
    ({ logNH, sigmaDegrees, ringCover }) => logNH === 25 && [12, 37].includes(sigmaDegrees) && ringCover === 0.42,
  );
  t.is(cells.length, 2);
  for (const shape of cells) {
    const row = logShares(runTask({ ...shape, seed: 99, cell: 0, noise: NOISE }), 2);
    const values = [26, 2, shape.sigmaDegrees, shape.ringCover, 0, 1];
    const [shipped, fresh] = [TABLE, { ...TABLE, row: () => row }].map((table) => torusSpectrum(table, values, CCD));
    const errors = [...incidentOnCcd(2)].flatMap((photons, bin) =>
      shipped[bin] > 1e-5 * photons ? fresh[bin] / shipped[bin] - 1 : [],
    );
    // The table is the mean of two such runs, so the difference has three times its variance.
    const noise = Math.sqrt(total(errors.map((error) => error ** 2)) / errors.length / 3);
    t.log(noise);
    near(t, noise, 0.015, 0.015);
  }
});

test("the OGIP table is the component: exactly at its nodes, and nearly between them", async (t) => {
  t.true(statSync(FILE).size < 15e6 && ogip.edgesKeV[0] < 0.10001 && ogip.edgesKeV.at(-1) >= 200);
  const table = tableModel("atable", ogip);
  const rng = new Rng(1, Purpose.draw);
  const parts = 200;
  const tableEdges = [...ogip.edgesKeV];
  const fine = [];
  for (let bin = 0; bin + 1 < tableEdges.length; bin++)
    for (let part = 0; part < parts; part++)
      fine.push(tableEdges[bin] + ((tableEdges[bin + 1] - tableEdges[bin]) * part) / parts);
  const fineGrid = gridOf([...fine, tableEdges.at(-1)]);
  let maxError = 0;
  for (let draw = 0; draw < 15; draw++) {
    const values = [...ogip.parameters.map(({ values: nodes }) => nodes[rng.below(nodes.length)]), 0, 1];
    const exact = torus.exact(values, { grid: fineGrid });
    table.exact(values, { grid: gridOf(tableEdges) }).forEach((photons, bin) => {
      const error = Math.abs(photons / total(exact.subarray(parts * bin, parts * (bin + 1))) - 1);
      if (photons > 1e-5 * incident(tableEdges[bin], values[1]) * (tableEdges[bin + 1] - tableEdges[bin]))
        maxError = Math.max(maxError, error);
    });
  }
  t.log("nodes", maxError);
  near(t, maxError, 0, 0.005);

  const errors = Array.from({ length: 300 }, () => {
    const values = [
      ...ogip.parameters.map(({ limits: [lo, hi] }) => lo + (hi - lo) * rng.uniform()),
      3 * rng.uniform(),
      1,
    ];
    const [a, b] = [table, torus].map((model) => model.exact(values, { grid: CCD }));
    const source = incidentOnCcd(values[1]).map((photons) => photons * (1 + values[4]) ** -values[1]);
    return [...source].flatMap((photons, bin) =>
      CCD.loKeV[bin] < 10 && b[bin] > 0.01 * photons ? Math.abs(a[bin] / b[bin] - 1) : [],
    );
  })
    .flat()
    .sort((a, b) => a - b);
  const [median, high] = [0.5, 0.95].map((share) => errors[Math.floor(share * errors.length)]);
  t.log("between", median, high);
  // Halfway between two photon indices, mixing errs by (0.1 ln E)² / 2: 2 % at 7 keV, and 7 % at 40 keV.
  t.true(median < 0.02 && high < 0.1);

  const set = { logNH: 23.5, PhoIndex: 2, TORsigma: 30, CTKcover: 0.25, norm: 0.01 };
  const [fromComponent, fromTable] = await Promise.all([
    evaluate(join(EXAMPLE, "../source.pi"), { model: "torus", set: { ...set, Redshift: 0.5 } }),
    evaluate(join(EXAMPLE, "../source.pi"), { model: `atable{${FILE}}`, set: { ...set, z: 0.5 } }),
  ]);
  near(t, fromTable.model_counts / fromComponent.model_counts, 1, 0.002);
});

needing("xspectrampoline", FITSVERIFY)(
  "the OGIP table passes fitsverify, and XSPEC's library reads it as we do",
  async (t) => {
    t.regex((await launch(FITSVERIFY, ["-q", FILE])).stdout, /verification OK/);
    const edges = Array.from({ length: 200 }, (_, i) => 0.5 * 1.025 ** i);
    const values = [23.77, 1.9, 33, 0.31, 0.7];
    const truth = await python(
      `import ctypes as c, os, numpy as np, xspectrampoline
edges, values = (np.array(json.loads(text), np.float32) for text in sys.argv[2:])
out, errors = np.zeros((2, len(edges) - 1), np.float32)
at = lambda array: array.ctypes.data_as(c.c_void_p)
tabint = xspectrampoline.get_libraries().lib_xs_functions.tabint
tabint(at(edges), len(out), at(values), len(values), sys.argv[1].encode(), 1, b"add", at(out), at(errors))
c.CDLL(None).fflush(None); print("\\n" + json.dumps(out.tolist()), flush=True); os._exit(0)`,
      FILE,
      JSON.stringify(edges),
      JSON.stringify(values),
    );
    tableModel("atable", ogip)
      .exact([...values, 1], { grid: gridOf(edges) })
      .forEach((photons, bin) => near(t, truth[bin] / photons, 1, 1e-3));
  },
);
