import type { Kernel, Lanes, Vector } from "../../kernel/kernel.js";
import { prepareLookUp } from "../../kernel/rest-frame.js";
import { countBelow } from "../../numerics/arrays.js";
import type { CrossSectionTable } from "../../tables/cross-sections.js";

/**
 * The table is resampled to at most this step in ln E. Linear interpolation then follows E^-3 to 2e-6, so that a
 * look-up needs no logarithm.
 */
const MAX_LOG_STEP = 0.001;
/** Two nodes of a table enclose an absorption edge if they are this close in ln E, and ln σ rises by this much. */
const MAX_EDGE_LOG_WIDTH = 3e-4;
const MIN_EDGE_LOG_RISE = 0.01;

/** A step in σ, which the table brackets between two close energies. */
export interface AbsorptionEdge {
  readonly belowKeV: number;
  readonly aboveKeV: number;
  readonly sigmaBelow: number;
  readonly sigmaAbove: number;
}

const crossSectionByTable = new WeakMap<CrossSectionTable, CrossSection>();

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
      if (logWidth < MAX_EDGE_LOG_WIDTH && logRise > MIN_EDGE_LOG_RISE) {
        const belowKeV = energyKeV[i - 1];
        const aboveKeV = energyKeV[i];
        this.edges.push({ belowKeV, aboveKeV, sigmaBelow: sigma[i - 1], sigmaAbove: sigma[i] });
      }
    }
    this.energyKeV = new Float64Array(energies);
    this.sigma = new Float64Array(sigmas);
  }

  /** The CrossSection of a table. It is built once, however many spectra use the table. */
  static of(table: CrossSectionTable): CrossSection {
    if (!crossSectionByTable.has(table)) crossSectionByTable.set(table, new CrossSection(table));
    return crossSectionByTable.get(table)!;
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

  /** `at` on the kernel, for a stretch in each lane. */
  prepare(kernel: Kernel, energiesKeV: Float64Array): (stretches: Lanes) => Vector {
    return prepareLookUp(kernel, this.energyKeV, this.sigma, energiesKeV);
  }
}
