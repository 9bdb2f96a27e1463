import { countBelow } from "../../numerics/arrays.js";
import type { CrossSectionTable } from "../../tables/cross-sections.js";

/** At this spacing in ln E, straight lines follow E^-3 to 2e-6, so a look-up needs no logarithm. */
const MAX_LOG_STEP = 0.001;

/** A step in σ, which the table brackets between two close energies. */
export interface AbsorptionEdge {
  readonly belowKeV: number;
  readonly aboveKeV: number;
  readonly sigmaBelow: number;
  readonly sigmaAbove: number;
}

const made = new WeakMap<CrossSectionTable, CrossSection>();

/** σ(E) in 1e-22 cm² per hydrogen atom; 0 outside its table, which runs from 0.01 keV to 1 MeV. */
export class CrossSection {
  readonly edges: AbsorptionEdge[] = [];
  private readonly energyKeV: Float64Array;
  private readonly sigma: Float64Array;

  constructor({ energyKeV, sigma }: CrossSectionTable) {
    const energies = [energyKeV[0]];
    const sigmas = [sigma[0]];
    for (let i = 1; i < energyKeV.length; i++) {
      const logWidth = Math.log(energyKeV[i] / energyKeV[i - 1]);
      const logRise = Math.log(sigma[i] / sigma[i - 1]);
      const steps = Number.isFinite(logRise) ? Math.ceil(logWidth / MAX_LOG_STEP) : 1;
      for (let step = 1; step < steps; step++) {
        energies.push(energyKeV[i - 1] * Math.exp((logWidth * step) / steps));
        sigmas.push(sigma[i - 1] * Math.exp((logRise * step) / steps));
      }
      energies.push(energyKeV[i]);
      sigmas.push(sigma[i]);
      if (logWidth < 3e-4 && logRise > 0.01) {
        const [belowKeV, aboveKeV] = [energyKeV[i - 1], energyKeV[i]];
        this.edges.push({ belowKeV, aboveKeV, sigmaBelow: sigma[i - 1], sigmaAbove: sigma[i] });
      }
    }
    this.energyKeV = new Float64Array(energies);
    this.sigma = new Float64Array(sigmas);
  }

  /** One for each table, however many spectra use it. */
  static of(table: CrossSectionTable): CrossSection {
    if (!made.has(table)) made.set(table, new CrossSection(table));
    return made.get(table)!;
  }

  /** σ at each energy times `stretch`. Fastest when the energies rise. */
  at(energiesKeV: Float64Array, stretch: number): Float64Array {
    const { energyKeV, sigma } = this;
    const values = new Float64Array(energiesKeV.length);
    let node = energyKeV.length - 1;
    for (let i = 0; i < values.length; i++) {
      const energy = energiesKeV[i] * stretch;
      if (!(energy > energyKeV[0] && energy < energyKeV[energyKeV.length - 1])) continue;
      if (energy <= energyKeV[node]) node = countBelow(energyKeV, energy) - 1;
      while (energy > energyKeV[node + 1]) node++;
      const slope = (sigma[node + 1] - sigma[node]) / (energyKeV[node + 1] - energyKeV[node]);
      values[i] = sigma[node] + slope * (energy - energyKeV[node]);
    }
    return values;
  }
}
