// Simulates the files of examples/supernova: a shock in a steady wind, seen eight times by two invented telescopes.
//
//     npm run build && node dist/scripts/simulate-supernova.js examples/supernova 33
//
// The number is the seed. The example has one with which every result lies within 1 sigma of its truth;
// calibrate-supernova.ts runs them all.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeFits } from "../shared/fits/write.js";
import { poissonSampler } from "../shared/numerics/poisson.js";
import { Purpose, Rng } from "../shared/numerics/random.js";
import { normalMass } from "../shared/numerics/special.js";
import { type CrossSectionName, loadCrossSection } from "../shared/tables/cross-sections.js";
import { galacticColumn } from "../shared/tables/galactic-column.js";
import { COMPONENTS } from "../shared/xray/models/catalogue.js";
import { CrossSection } from "../shared/xray/models/cross-section.js";
import { energyGrid } from "../shared/xray/models/energy-grid.js";
import { arfFile, boundsTable, matrixTable, phaTable } from "./ogip-files.js";

const [EXPLOSION_MJD, DISTANCE_MPC, SOLAR_MASSES_A_YEAR] = [60_000, 8, 1e-4];
const POSITION = { RA_OBJ: 210.9, DEC_OBJ: 54.3 };
const keVAt = (days: number): number => 8 * (days / 30) ** -0.25;
const columnAt = (days: number): number => 0.6 * (days / 30) ** -1;
/** The background region is this many times the source region. */
const BACKGROUND_AREA = 30;
const TELESCOPES = {
  large: { peakCm2: 900, backgroundPerS: 1e-3 },
  small: { peakCm2: 140, backgroundPerS: 4e-4 },
};
const EPOCHS = [
  [12, "small", 15],
  [25, "large", 10],
  [50, "small", 40],
  [95, "large", 30],
  [180, "large", 50],
  [340, "large", 80],
  [600, "large", 120],
  [1100, "small", 2],
] as const; // days, telescope, kiloseconds

/** From the wind's density to the norm, in cgs. It is written out here so that the example tests the analysis. */
function normAt(days: number): number {
  const radius = 1e9 * days * 86_400;
  const density = (SOLAR_MASSES_A_YEAR * 1.989e33) / 3.15576e7 / (4 * Math.PI * radius ** 2 * 2e6);
  const volume = (4 / 3) * Math.PI * (1.2 ** 3 - 1) * radius ** 3;
  const emissionMeasure = (((4 * density) / 1.67262192e-24) ** 2 * volume) / (2 * 1.14 * 1.24);
  return (3.02e-15 * emissionMeasure) / (4 * Math.PI * (DISTANCE_MPC * 3.085677581e24) ** 2);
}

const steps = (start: number, step: number, bins: number): number[] =>
  Array.from({ length: bins + 1 }, (_, i) => start + i * step);
const [energiesKeV, channelsKeV] = [steps(0.2, 0.05, 216), steps(0, 0.08, 128)];
const middlesKeV = energiesKeV.slice(1).map((hi, j) => (energiesKeV[j] + hi) / 2);
const areaShape = middlesKeV.map((energy) => Math.exp(-((0.45 / energy) ** 2)) / (1 + (energy / 6.5) ** 4));
const redistribution = middlesKeV.map((energy) => {
  const sigma = Math.sqrt(0.08 ** 2 + 0.00315 * energy) / 2.355;
  const shares = channelsKeV
    .slice(1)
    .map((hi, c) => normalMass((channelsKeV[c] - energy) / sigma, (hi - energy) / sigma));
  return shares.map((share) => (share > 1e-6 ? share : 0));
});
const context = {
  grid: energyGrid({
    loKeV: Float64Array.from(energiesKeV.slice(0, -1)),
    hiKeV: Float64Array.from(energiesKeV.slice(1)),
  }),
  abundances: "aspl" as const,
  crossSection: (name: CrossSectionName) => new CrossSection(loadCrossSection(name, "aspl")),
};

const [folder, seed = "1"] = process.argv.slice(2);
const poisson = poissonSampler(new Rng(Number(seed), Purpose.simulate));
const write = (name: string, bytes: Buffer): void => writeFileSync(join(folder, name), bytes);
write("ccd.rmf", writeFits([matrixTable(energiesKeV, redistribution), boundsTable(channelsKeV)]));
for (const [name, { peakCm2 }] of Object.entries(TELESCOPES))
  write(
    `${name}.arf`,
    arfFile(
      energiesKeV,
      areaShape.map((own) => own * peakCm2),
    ),
  );
for (const [days, telescope, kiloseconds] of EPOCHS) {
  const { peakCm2, backgroundPerS } = TELESCOPES[telescope];
  const EXPOSURE = 1000 * kiloseconds;
  const truth = {
    tbabs: [galacticColumn(POSITION.RA_OBJ, POSITION.DEC_OBJ) / 1e22],
    ztbabs: [columnAt(days), 0],
    bremss: [keVAt(days), normAt(days)],
  };
  const [galaxy, wind, plasma] = Object.entries(truth).map(([name, values]) =>
    COMPONENTS.find((own) => own.name === name)!.exact(values, context),
  );
  const photons = areaShape.map((own, j) => EXPOSURE * peakCm2 * own * galaxy[j] * wind[j] * plasma[j]);
  const expected = channelsKeV
    .slice(1)
    .map((_, c) => redistribution.reduce((total, row, j) => total + row[c] * photons[j], 0));
  const behind = (backgroundPerS * EXPOSURE) / expected.length;
  const half = EXPOSURE / 2 / 86_400;
  const keywords = {
    EXPOSURE,
    ...POSITION,
    "MJD-BEG": EXPLOSION_MJD + days - half,
    "MJD-END": EXPLOSION_MJD + days + half,
  };
  const stem = `day${String(days).padStart(4, "0")}`;
  const companions = { RESPFILE: "ccd.rmf", ANCRFILE: `${telescope}.arf`, BACKFILE: `${stem}_bkg.pi` };
  const [source, background] = [expected.map((own) => own + behind), expected.map(() => BACKGROUND_AREA * behind)].map(
    (means) => ({
      COUNTS: means.map((mean) => poisson(mean)),
    }),
  );
  write(`${stem}.pi`, writeFits([phaTable(source, { ...keywords, ...companions })]));
  write(
    `${stem}_bkg.pi`,
    writeFits([phaTable(background, { ...keywords, BACKSCAL: BACKGROUND_AREA, HDUCLAS2: "BKG" })]),
  );
}
