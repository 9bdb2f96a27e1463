// The Monte Carlo behind the torus. Its shipped tables are tested in tests/shared/xray/models/torus.test.js.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { BINS, CONTINUUM_BINS, CONTINUUM_EDGES_KEV, LINE_EDGES_KEV } from "../../../dist/scripts/torus/gas.js";
import { Slab, Torus } from "../../../dist/scripts/torus/media.js";
import { simulate } from "../../../dist/scripts/torus/simulate.js";
import { Account, PHOTON_INDICES, Transport } from "../../../dist/scripts/torus/transport.js";
import { Purpose, Rng } from "../../../dist/shared/numerics/random.js";
import { ELECTRON_KEV } from "../../../dist/shared/xray/models/compton.js";
import { extinction } from "../../../dist/shared/xray/models/torus-physics.js";
import { near, ROOT } from "../../helpers/environment.js";

const INDEX_COUNT = PHOTON_INDICES.length;

function inBins(tally, first, end, k) {
  let total = 0;
  for (let bin = first; bin < end; bin++) total += tally[bin * INDEX_COUNT + k];
  return total;
}

test("every photon leaves or is absorbed, and so does every line photon", (t) => {
  const energies = Float64Array.of(7.5, 12, 20, 40, 80);
  // The k-th energy is tallied in the slot of the k-th photon index, which keeps the energies apart.
  const photons = new Float64Array(INDEX_COUNT ** 2).map((_, i) => Number(i % (INDEX_COUNT + 1) === 0));
  const bundle = { wavelengths: energies.map((keV) => ELECTRON_KEV / keV), photons };
  const batches = 20;
  const paths = 2000;
  for (const shape of [
    { logNH: 24, sigmaDegrees: 30, ringCover: 0 },
    { logNH: 24.3, sigmaDegrees: 60, ringCover: 0.4 },
  ]) {
    const rng = new Rng(1, Purpose.probe);
    const rounds = Array.from({ length: batches }, () => {
      const transport = new Transport(new Torus(shape), [0, 1], rng);
      const direct = new Float64Array(INDEX_COUNT);
      const sigmas = extinction(energies);
      for (let path = 0; path < paths; path++) {
        const sine = (path + rng.uniform()) / paths;
        transport.emit(bundle, sine, 1 / paths);
        const profile = Math.exp(-(((Math.asin(sine) * 180) / Math.PI / shape.sigmaDegrees) ** 2));
        const column = 10 ** (shape.logNH - 22) * profile + (sine < shape.ringCover ? 1000 : 0);
        sigmas.forEach((sigma, k) => (direct[k] += Math.exp(-sigma * column) / paths));
      }
      const { tally } = transport;
      const account = (name, k) => tally[Account[name] * INDEX_COUNT + k];
      return [
        ...direct.map((directShare, k) => directShare + inBins(tally, 0, CONTINUUM_BINS, k) + account("absorbed", k)),
        (inBins(tally, CONTINUUM_BINS, BINS, 0) + account("linesAbsorbed", 0)) / account("linesMade", 0),
      ];
    });
    rounds[0].forEach((_, k) => {
      const mean = rounds.reduce((total, round) => total + round[k], 0) / batches;
      const error = Math.sqrt(
        rounds.reduce((total, round) => total + (round[k] - mean) ** 2, 0) / batches / (batches - 1),
      );
      t.log(`${energies[k] ?? "lines"}: ${mean.toFixed(4)} ± ${error.toFixed(4)}`);
      t.true(error < 0.015);
      near(t, mean, 1, 4 * error);
    });
  }
});

test("a thick slab reflects as XSPEC's pexrav, and has the iron line of pexmon, within 10 %", (t) => {
  const { edgesKeV, metalsShare, cases } = JSON.parse(
    readFileSync(join(ROOT, "tests/fixtures/xspec-slab.json"), "utf8"),
  );
  const borders = edgesKeV.map((keV) => CONTINUUM_EDGES_KEV.findIndex((edge) => Math.abs(edge / keV - 1) < 0.002));
  t.false(borders.includes(-1));
  const tallies = new Map();
  for (const { index, cosine, pexrav, pexmonIronAlpha } of cases) {
    const run = { seed: 1, cell: 0, noise: 0.012, directColumn: Infinity, maxCollisions: 1e6 };
    if (!tallies.has(cosine)) tallies.set(cosine, simulate({ medium: new Slab(1e5), view: [cosine, cosine], ...run }));
    // Half of the observers are below the slab.
    const seen = (first, end) => 2 * inBins(tallies.get(cosine), first, end, PHOTON_INDICES.indexOf(index));
    // pexrav's hydrogen and helium absorb nothing. Soft photons are reflected in inverse proportion to the absorption.
    const ratios = pexrav.map(
      (photons, band) =>
        seen(borders[band], borders[band + 1]) / photons / (edgesKeV[band] < 3 ? metalsShare[band] : 1),
    );
    const iron = seen(CONTINUUM_BINS, CONTINUUM_BINS + LINE_EDGES_KEV.indexOf(6.68)) / pexmonIronAlpha;
    t.log(index, cosine, ratios.map((ratio) => ratio.toFixed(2)).join(" "), "iron", iron.toFixed(2));
    // The tolerance is 10 % plus one band's standard error of 0.007. The lowest ratio, near 20 keV, is 0.90.
    ratios.forEach((ratio, band) => near(t, ratio, 1, 0.1 + 0.007, `from ${edgesKeV[band]} keV:`));
    // pexmon's line is a formula in the photon index, whose range ends at 2.5.
    if (index < 2.5) near(t, iron, 1, 0.1);
  }
});
