// Simulates the files of examples/supernova: a shock in a steady wind, seen eight times by two invented telescopes.
//
//     npm run build && node dist/scripts/simulate-supernova.js examples/supernova 33
//
// The number is the seed. With the example's seed, every result lies within 1 sigma of its truth.
// calibrate-supernova.ts tries many seeds. A third argument names another of the HISTORIES.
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

const EXPLOSION_MJD = 60_000;
const DISTANCE_MPC = 8;
const SOLAR_MASSES_A_YEAR = 1e-4;
const POSITION = { RA_OBJ: 210.9, DEC_OBJ: 54.3 };
const coolingKeV = (days: number): number => 8 * (days / 30) ** -0.25;
const windColumn = (days: number): number => 0.6 * (days / 30) ** -1;
/** The temperature in keV, and the column density in 1e22 cm⁻², at an age in days. */
const HISTORIES: Record<string, (days: number) => [kT: number, nH: number]> = {
  laws: (days) => [coolingKeV(days), windColumn(days)],
  // The temperature peaks near day 80, and the host galaxy adds a constant column.
  bent: (days) => [16 / ((days / 95) ** -0.4 + (days / 95) ** 0.6), windColumn(days) + 0.15],
  // Both swing about their laws from epoch to epoch, by factors of up to 1.6 and 2.7.
  erratic: (days) => [
    coolingKeV(days) * Math.exp(0.5 * Math.sin(3 * Math.log(days))),
    windColumn(days) * Math.exp(Math.cos(4 * Math.log(days))),
  ],
  // The temperature is mostly above the band, and the column falls below what can be measured.
  hot: (days) => [2.5 * coolingKeV(days), 0.6 * (days / 30) ** -2],
  // There is no column but the Galaxy's.
  clear: (days) => [coolingKeV(days), 0],
};
/** The background region is this many times the source region. */
const BACKGROUND_AREA_RATIO = 30;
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

/**
 * The bremsstrahlung norm of the wind, in cgs, for a shock of 10,000 km/s (1e9 cm/s), a wind of 20 km/s (2e6 cm/s) and
 * the medium's other defaults. The formulas are written out here, and not imported, so that the example tests the
 * analysis.
 */
function normAt(days: number): number {
  const radius = 1e9 * days * 86_400;
  const density = (SOLAR_MASSES_A_YEAR * 1.989e33) / 3.15576e7 / (4 * Math.PI * radius ** 2 * 2e6);
  const volume = (4 / 3) * Math.PI * (1.2 ** 3 - 1) * radius ** 3;
  const emissionMeasure = (((4 * density) / 1.67262192e-24) ** 2 * volume) / (2 * 1.14 * 1.24);
  return (3.02e-15 * emissionMeasure) / (4 * Math.PI * (DISTANCE_MPC * 3.085677581e24) ** 2);
}

const binEdges = (start: number, step: number, bins: number): number[] =>
  Array.from({ length: bins + 1 }, (_, i) => start + i * step);
const energiesKeV = binEdges(0.2, 0.05, 216);
const channelsKeV = binEdges(0, 0.08, 128);
const middlesKeV = energiesKeV.slice(1).map((hi, j) => (energiesKeV[j] + hi) / 2);
const areaShape = middlesKeV.map((energy) => Math.exp(-((0.45 / energy) ** 2)) / (1 + (energy / 6.5) ** 4));
/** A CCD's Gaussian response, with FWHM² = 0.08² + 0.00315 E in keV. */
const redistribution = middlesKeV.map((energy) => {
  const sigma = Math.sqrt(0.08 ** 2 + 0.00315 * energy) / 2.355;
  const probabilities = channelsKeV
    .slice(1)
    .map((hi, c) => normalMass((channelsKeV[c] - energy) / sigma, (hi - energy) / sigma));
  return probabilities.map((probability) => (probability > 1e-6 ? probability : 0));
});
const context = {
  grid: energyGrid({
    loKeV: Float64Array.from(energiesKeV.slice(0, -1)),
    hiKeV: Float64Array.from(energiesKeV.slice(1)),
  }),
  abundances: "aspl" as const,
  crossSection: (name: CrossSectionName) => new CrossSection(loadCrossSection(name, "aspl")),
};

const [folder, seed = "1", history = "laws"] = process.argv.slice(2);
const poisson = poissonSampler(new Rng(Number(seed), Purpose.simulate));
const write = (name: string, bytes: Buffer): void => writeFileSync(join(folder, name), bytes);
write("ccd.rmf", writeFits([matrixTable(energiesKeV, redistribution), boundsTable(channelsKeV)]));
for (const [name, { peakCm2 }] of Object.entries(TELESCOPES))
  write(
    `${name}.arf`,
    arfFile(
      energiesKeV,
      areaShape.map((fraction) => fraction * peakCm2),
    ),
  );
for (const [days, telescope, kiloseconds] of EPOCHS) {
  const { peakCm2, backgroundPerS } = TELESCOPES[telescope];
  const EXPOSURE = 1000 * kiloseconds;
  const [kT, nH] = HISTORIES[history](days);
  const truth = {
    tbabs: [galacticColumn(POSITION.RA_OBJ, POSITION.DEC_OBJ) / 1e22],
    ztbabs: [nH, 0],
    bremss: [kT, normAt(days)],
  };
  const [galaxy, wind, plasma] = Object.entries(truth).map(([name, values]) =>
    COMPONENTS.find((component) => component.name === name)!.exact(values, context),
  );
  const photons = areaShape.map((fraction, j) => EXPOSURE * peakCm2 * fraction * galaxy[j] * wind[j] * plasma[j]);
  const expected = channelsKeV
    .slice(1)
    .map((_, c) => redistribution.reduce((total, row, j) => total + row[c] * photons[j], 0));
  const backgroundPerChannel = (backgroundPerS * EXPOSURE) / expected.length;
  const halfExposureDays = EXPOSURE / 2 / 86_400;
  const keywords = {
    EXPOSURE,
    ...POSITION,
    "MJD-BEG": EXPLOSION_MJD + days - halfExposureDays,
    "MJD-END": EXPLOSION_MJD + days + halfExposureDays,
  };
  const stem = `day${String(days).padStart(4, "0")}`;
  const companions = { RESPFILE: "ccd.rmf", ANCRFILE: `${telescope}.arf`, BACKFILE: `${stem}_bkg.pi` };
  const [source, background] = [
    expected.map((sourceCounts) => sourceCounts + backgroundPerChannel),
    expected.map(() => BACKGROUND_AREA_RATIO * backgroundPerChannel),
  ].map((means) => ({
    COUNTS: means.map((mean) => poisson(mean)),
  }));
  write(`${stem}.pi`, writeFits([phaTable(source, { ...keywords, ...companions })]));
  write(
    `${stem}_bkg.pi`,
    writeFits([phaTable(background, { ...keywords, BACKSCAL: BACKGROUND_AREA_RATIO, HDUCLAS2: "BKG" })]),
  );
}
