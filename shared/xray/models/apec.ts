import { loadPlasma } from "../../tables/apec.js";
import { binFinder } from "./bin-rules.js";
import { type Component, norm, REDSHIFT } from "./component.js";
import type { EnergyGrid } from "./energy-grid.js";
import { bracket, overlaps, rowModel } from "./row-model.js";

/** norm is 1e-14 × the emission measure over 4π D². */
const PER_NORM = 1e14;

const finders = new WeakMap<EnergyGrid, ReturnType<typeof binFinder>>();

/** As in XSPEC, spectra are mixed linearly in kT between AtomDB's temperatures, and lines have no thermal width. */
export const apec: Component = {
  name: "apec",
  aliases: [],
  kind: "additive",
  summary: "A plasma in collisional equilibrium, from AtomDB 3.0.9",
  parameters: [
    {
      name: "kT",
      unit: "keV",
      limits: [0.008, 64],
      floor: { value: 0.008 },
      ceiling: 64,
      fallback: "loguniform(0.05, 64)",
    },
    { name: "Abundanc", unit: "solar", limits: [0, 5], floor: { value: 0 }, fallback: 1 },
    REDSHIFT,
    norm("1e-14 EM / (4 pi (D_A (1 + z))^2), cgs", "loguniform(1e-10, 100)"),
  ],
  usesAbundances: true,

  ...rowModel({
    stretchParameters: [2],
    stretch: (values) => 1 + values[2],
    rowCount: ({ abundances }) => loadPlasma(abundances).rows.length,

    terms([kT, abundance, redshift, norm], { abundances }) {
      const [below, share] = bracket(loadPlasma(abundances).kT, kT);
      const [cooler, hotter] = [((1 - share) * norm) / (1 + redshift), (share * norm) / (1 + redshift)];
      return [
        [2 * below, cooler],
        [2 * below + 1, cooler * abundance],
        [2 * below + 2, hotter],
        [2 * below + 3, hotter * abundance],
      ];
    },

    onBins(terms, { grid, abundances }, stretch) {
      const { edgesKeV, rows } = loadPlasma(abundances);
      const find = finders.get(grid) ?? finders.set(grid, binFinder(grid)).get(grid)!;
      const out = new Float64Array(grid.loKeV.length);
      const mixed = new Float64Array(edgesKeV.length - 1);
      for (const [row, weight] of terms) {
        const { continuum, lineKeV, lineStrength } = rows[row];
        for (let bin = 0; bin < mixed.length; bin++) mixed[bin] += PER_NORM * weight * continuum[bin];
        lineKeV.forEach((restKeV, line) => {
          const energy = restKeV / stretch;
          find(energy, energy, (bin) => {
            if (energy > grid.loKeV[bin]) out[bin] += PER_NORM * weight * lineStrength[line];
          });
        });
      }
      grid.loKeV.forEach((lo, bin) =>
        overlaps(edgesKeV, lo * stretch, grid.hiKeV[bin] * stretch, (own, share) => (out[bin] += share * mixed[own])),
      );
      return out;
    },
  }),
};
