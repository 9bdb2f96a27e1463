// Simulates the files of examples/absorbed-source: an absorbed power law with an iron line, seen by an invented CCD.
//
//     npm run build && node dist/scripts/simulate-example.js examples/absorbed-source
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeFits } from "../shared/fits/write.js";
import { Purpose, Rng } from "../shared/numerics/random.js";
import { normalMass } from "../shared/numerics/special.js";
import { type CrossSectionName, loadCrossSection } from "../shared/tables/cross-sections.js";
import { COMPONENTS } from "../shared/xray/models/catalogue.js";
import { CrossSection } from "../shared/xray/models/cross-section.js";
import { energyGrid } from "../shared/xray/models/energy-grid.js";
import { arfFile, boundsTable, matrixTable, phaTable } from "./ogip-files.js";

const TRUTH = { tbabs: [0.8], powerlaw: [1.8, 1e-3], gaussian: [6.4, 0.05, 2e-5] };
const EXPOSURE_S = 40_000;
/** The background region's area over the source region's. */
const BACKGROUND_AREA_RATIO = 20;
const BACKGROUND_COUNTS_PER_CHANNEL = 0.6;

const evenEdges = (start: number, step: number, bins: number): number[] =>
  Array.from({ length: bins + 1 }, (_, i) => start + i * step);
const energiesKeV = evenEdges(0.2, 0.025, 432);
const channelsKeV = evenEdges(0, 0.04, 256);
const centresKeV = energiesKeV.slice(1).map((hi, j) => (energiesKeV[j] + hi) / 2);

/** The effective area: a mirror whose area falls at high energies, behind a filter that absorbs low ones. */
const areaCm2 = centresKeV.map((energy) => (600 * Math.exp(-((0.45 / energy) ** 2))) / (1 + (energy / 5.5) ** 4));

/** Silicon's resolution: 60 eV FWHM of read noise, and 150 eV at 6 keV. */
const redistribution = centresKeV.map((energy) => {
  const sigma = Math.sqrt(0.06 ** 2 + 0.00315 * energy) / 2.355;
  const shares = channelsKeV
    .slice(1)
    .map((hi, c) => normalMass((channelsKeV[c] - energy) / sigma, (hi - energy) / sigma));
  return shares.map((share) => (share > 1e-6 ? share : 0));
});

function photonsPerCm2S(): Float64Array {
  const grid = energyGrid({
    loKeV: Float64Array.from(energiesKeV.slice(0, -1)),
    hiKeV: Float64Array.from(energiesKeV.slice(1)),
  });
  const context = {
    grid,
    abundances: "wilm" as const,
    crossSection: (name: CrossSectionName) => new CrossSection(loadCrossSection(name, "wilm")),
  };
  const [absorption, continuum, line] = Object.entries(TRUTH).map(([name, values]) =>
    COMPONENTS.find((component) => component.name === name)!.exact(values, context),
  );
  return absorption.map((transmission, j) => transmission * (continuum[j] + line[j]));
}

/** A Poisson draw: the number of events of a unit-rate Poisson process in a time of `mean`. */
function poisson(rng: Rng, mean: number): number {
  let count = 0;
  for (let time = -Math.log(rng.uniform()); time < mean; time -= Math.log(rng.uniform())) count++;
  return count;
}

const rng = new Rng(1, Purpose.simulate);
const flux = photonsPerCm2S();
const expected = channelsKeV
  .slice(1)
  .map((_, c) => EXPOSURE_S * redistribution.reduce((total, row, j) => total + row[c] * areaCm2[j] * flux[j], 0));
const source = { COUNTS: expected.map((counts) => poisson(rng, counts + BACKGROUND_COUNTS_PER_CHANNEL)) };
const background = { COUNTS: expected.map(() => poisson(rng, BACKGROUND_AREA_RATIO * BACKGROUND_COUNTS_PER_CHANNEL)) };
const companions = { RESPFILE: "source.rmf", ANCRFILE: "source.arf", BACKFILE: "background.pi" };
const files = {
  "source.pi": writeFits([phaTable(source, { EXPOSURE: EXPOSURE_S, ...companions })]),
  "background.pi": writeFits([
    phaTable(background, { EXPOSURE: EXPOSURE_S, BACKSCAL: BACKGROUND_AREA_RATIO, HDUCLAS2: "BKG" }),
  ]),
  "source.rmf": writeFits([matrixTable(energiesKeV, redistribution), boundsTable(channelsKeV)]),
  "source.arf": arfFile(energiesKeV, areaCm2),
};
for (const [name, bytes] of Object.entries(files)) writeFileSync(join(process.argv[2], name), bytes);
