// Photoelectric absorption, exp(-nH σ(E (1 + z))), averaged over a bin as XSPEC does it for each model.
import { UNIT_LANES } from "../../kernel/kernel.js";
import type { CrossSectionName } from "../../tables/cross-sections.js";
import { type Component, type ParameterSpec, REDSHIFT } from "./component.js";
import type { CrossSection } from "./cross-section.js";
import type { EnergyGrid } from "./energy-grid.js";

const COLUMN_DENSITY: ParameterSpec = {
  name: "nH",
  unit: "1e22/cm^2",
  limits: [0, 1e6],
  floor: { value: 0 },
  fallback: "loguniform(0.001, 1000)",
};

/** A bin's transmission is Σ share × exp(-nH sigma) over its parts. A lone part has no share. */
interface Part {
  readonly sigma: Float64Array;
  readonly share?: Float64Array;
}

type BinRule = (crossSection: CrossSection, grid: EnergyGrid, redshift: number) => Part[];

function sigmaAtEnds(crossSection: CrossSection, grid: EnergyGrid, redshift: number): [Float64Array, Float64Array] {
  const atEdges = crossSection.at(grid.edgesKeV, 1 + redshift);
  const lower = new Float64Array(grid.lowerEdge.length);
  const upper = new Float64Array(lower.length);
  for (let bin = 0; bin < lower.length; bin++) {
    lower[bin] = atEdges[grid.lowerEdge[bin]];
    upper[bin] = atEdges[grid.lowerEdge[bin] + 1];
  }
  return [lower, upper];
}

/** The mean of σ at the bin's two ends. */
const meanSigma: BinRule = (crossSection, grid, redshift) => {
  const [sigma, upper] = sigmaAtEnds(crossSection, grid, redshift);
  for (let bin = 0; bin < sigma.length; bin++) sigma[bin] = 0.5 * (sigma[bin] + upper[bin]);
  return [{ sigma }];
};

/** The mean of the transmission at the two ends; a bin that holds an absorption edge is split there instead. */
const meanTransmission: BinRule = (crossSection, grid, redshift) => {
  const [lower, upper] = sigmaAtEnds(crossSection, grid, redshift);
  const lowerShare = new Float64Array(lower.length).fill(0.5);
  const upperShare = lowerShare.slice();
  const { edges } = crossSection;
  for (let bin = 0, next = 0; bin < lower.length; bin++) {
    const lo = grid.loKeV[bin] * (1 + redshift);
    const hi = grid.hiKeV[bin] * (1 + redshift);
    while (next > 0 && edges[next - 1].aboveKeV > lo) next--;
    while (next < edges.length && edges[next].aboveKeV <= lo) next++;
    if (next === edges.length || edges[next].belowKeV >= hi || hi === lo) continue;
    const { belowKeV, aboveKeV, sigmaBelow, sigmaAbove } = edges[next];
    lower[bin] = lo < belowKeV ? 0.5 * (lower[bin] + sigmaBelow) : sigmaBelow;
    upper[bin] = hi > aboveKeV ? 0.5 * (upper[bin] + sigmaAbove) : sigmaAbove;
    lowerShare[bin] = lo >= belowKeV ? 0 : hi <= aboveKeV ? 1 : (0.5 * (belowKeV + aboveKeV) - lo) / (hi - lo);
    upperShare[bin] = 1 - lowerShare[bin];
  }
  return [
    { sigma: lower, share: lowerShare },
    { sigma: upper, share: upperShare },
  ];
};

function absorber(name: string, table: CrossSectionName, rule: BinRule, aliases: string[] = []): Component {
  const isRedshifted = name.startsWith("z");
  return {
    name,
    aliases,
    kind: "multiplicative",
    parameters: isRedshifted ? [COLUMN_DENSITY, REDSHIFT] : [COLUMN_DENSITY],
    crossSection: table,

    exact([nH, redshift = 0], context) {
      const parts = rule(context.crossSection(table), context.grid, redshift);
      return context.grid.loKeV.map((_, bin) =>
        parts.reduce((total, { sigma, share }) => total + (share?.[bin] ?? 1) * Math.exp(-nH * sigma[bin]), 0),
      );
    },

    prepare(kernel, context, fixed) {
      const partsAt = (redshift: number): Part[] => rule(context.crossSection(table), context.grid, redshift);
      const fixedRedshift = isRedshifted ? fixed[1] : 0;
      if (fixedRedshift !== undefined) {
        const parts = partsAt(fixedRedshift).map(({ sigma, share }) => ({
          minusSigma: kernel.grid(sigma.map((value) => -value)),
          share: share && kernel.grid(share),
        }));
        return ([nH]) =>
          parts
            .map(({ minusSigma, share }) => {
              const transmission = kernel.expOuter(minusSigma, nH);
              return share ? kernel.scale(transmission, share, UNIT_LANES) : transmission;
            })
            .reduce((a, b) => kernel.add(a, b));
      }

      const bins = context.grid.loKeV.length;
      const minusOne = kernel.grid(new Float64Array(bins).fill(-1));
      return ([nH, redshift]) => {
        const byLane = Array.from(redshift, partsAt);
        return byLane[0]
          .map(({ share }, part) => {
            const sigma = kernel.fromLanes(bins, (lane) => byLane[lane][part].sigma);
            const transmission = kernel.exp(kernel.scale(sigma, minusOne, nH));
            const shares = share && kernel.fromLanes(bins, (lane) => byLane[lane][part].share!);
            return shares ? kernel.multiply(transmission, shares) : transmission;
          })
          .reduce((a, b) => kernel.add(a, b));
      };
    },
  };
}

/** Wilms, Allen & McCray 2000: gas, grains and H₂. */
export const tbabs = absorber("tbabs", "tbabs", meanSigma);
/** The same without grains. */
export const ztbabs = absorber("ztbabs", "ztbabs", meanSigma);
/** With the cross-sections of Verner et al. 1996, XSPEC's default. */
export const phabs = absorber("phabs", "phabs", meanSigma, ["pha"]);
/** Morrison & McCammon 1983, with their own abundances. */
export const wabs = absorber("wabs", "wabs", meanTransmission, ["wa"]);
export const zwabs = absorber("zwabs", "wabs", meanTransmission, ["zwa"]);
