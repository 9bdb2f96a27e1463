// Photoelectric absorption, exp(-nH σ(E (1 + z))), averaged over a bin as XSPEC does it for each model.
import { type Kernel, type Lanes, mapLanes, UNIT_LANES, type Vector } from "../../kernel/kernel.js";
import { applyQuadrature, type Quadrature } from "../../numerics/quadrature.js";
import type { CrossSectionName } from "../../tables/cross-sections.js";
import { type Component, type ModelContext, type ParameterSpec, REDSHIFT } from "./component.js";
import type { CrossSection } from "./cross-section.js";
import type { EnergyGrid } from "./energy-grid.js";

export const COLUMN_DENSITY: ParameterSpec = {
  name: "nH",
  unit: "1e22/cm^2",
  limits: [0, 1e6],
  floor: { value: 0 },
  fallback: "loguniform(0.001, 1000)",
};

/** exp(-nH sigma) is each bin's transmission; or, with a quadrature, the transmission at its nodes. */
interface Opacity {
  readonly sigma: Float64Array;
  readonly quadrature?: Quadrature;
}

type BinRule = (tables: readonly CrossSection[], grid: EnergyGrid, redshift: number) => Opacity;

/** The mean of σ at the bin's two ends. */
const meanSigma: BinRule = ([crossSection], { edgesKeV, lowerEdge }, redshift) => {
  const atEdges = crossSection.at(edgesKeV, 1 + redshift);
  const sigma = new Float64Array(lowerEdge.length);
  for (let bin = 0; bin < sigma.length; bin++)
    sigma[bin] = 0.5 * (atEdges[lowerEdge[bin]] + atEdges[lowerEdge[bin] + 1]);
  return { sigma };
};

/**
 * Grains shield their own atoms, which lowers σ by an amount D that goes as the square of their opacity. XSPEC takes
 * the mean of that opacity, not of D, so a bin has (mean √D)² for mean D. It matters across the oxygen edge.
 */
const meanBeforeShielding: BinRule = (tables, grid, redshift) => {
  const [shielded, bare] = tables.map((table) => table.at(grid.edgesKeV, 1 + redshift));
  const root = (edge: number): number => Math.sqrt(Math.max(0, bare[edge] - shielded[edge]));
  const { sigma } = meanSigma(tables, grid, redshift);
  grid.lowerEdge.forEach((edge, bin) => (sigma[bin] += 0.25 * (root(edge) - root(edge + 1)) ** 2));
  return { sigma };
};

/** The trapezoid rule on the transmission, with each bin split at the absorption edges in it. */
const meanTransmission: BinRule = ([crossSection], { edgesKeV, lowerEdge }, redshift) => {
  const atEdges = crossSection.at(edgesKeV, 1 + redshift);
  const { edges } = crossSection;
  const [sigma, weights]: number[][] = [[], []];
  const [first, count] = [new Int32Array(lowerEdge.length), new Int32Array(lowerEdge.length)];
  for (let bin = 0, next = 0; bin < lowerEdge.length; bin++) {
    const lo = edgesKeV[lowerEdge[bin]] * (1 + redshift);
    const hi = edgesKeV[lowerEdge[bin] + 1] * (1 + redshift);
    while (next > 0 && edges[next - 1].aboveKeV > lo) next--;
    while (next < edges.length && edges[next].aboveKeV <= lo) next++;
    if (sigma.at(-1) !== atEdges[lowerEdge[bin]]) sigma.push(atEdges[lowerEdge[bin]]);
    first[bin] = sigma.length - 1;
    let done = 0; // the share of the bin below the last node
    for (let edge = next; edge < edges.length && edges[edge].belowKeV < hi && hi > lo; edge++) {
      const { belowKeV, aboveKeV, sigmaBelow, sigmaAbove } = edges[edge];
      // An end of the bin that falls within the table's bracket of an edge lies on the edge.
      const share = belowKeV <= lo ? 0 : aboveKeV >= hi ? 1 : ((belowKeV + aboveKeV) / 2 - lo) / (hi - lo);
      weights.push((share - done) / 2, (share - done) / 2);
      sigma.push(sigmaBelow, sigmaAbove);
      done = share;
    }
    weights.push((1 - done) / 2, (1 - done) / 2);
    count[bin] = sigma.push(atEdges[lowerEdge[bin] + 1]) - first[bin];
  }
  return { sigma: new Float64Array(sigma), quadrature: { first, count, weights: new Float64Array(weights) } };
};

function transmission({ sigma, quadrature }: Opacity, nH: number): Float64Array {
  const atNodes = new Float64Array(sigma.length);
  for (let i = 0; i < sigma.length; i++) atNodes[i] = Math.exp(-nH * sigma[i]);
  return quadrature ? applyQuadrature(quadrature, atNodes) : atNodes;
}

function prepareFixed(kernel: Kernel, { sigma, quadrature }: Opacity): (values: readonly Lanes[]) => Vector {
  const minusSigma = kernel.grid(sigma.map((value) => -value));
  const stored = quadrature && kernel.quadrature(quadrature);
  return ([nH]) => {
    const atNodes = kernel.expOuter(minusSigma, nH);
    return stored ? kernel.integrate(stored, atNodes, UNIT_LANES) : atNodes;
  };
}

function absorber(
  name: string,
  summary: string,
  tables: CrossSectionName[],
  rule: BinRule,
  aliases: string[] = [],
): Component {
  const isRedshifted = name.startsWith("z");
  // The redshift seldom changes from one call on a grid to the next.
  const latest = new WeakMap<ModelContext, { redshift: number; opacity: Opacity }>();
  function opacityOn(context: ModelContext, redshift: number): Opacity {
    if (latest.get(context)?.redshift !== redshift) {
      latest.set(context, { redshift, opacity: rule(tables.map(context.crossSection), context.grid, redshift) });
    }
    return latest.get(context)!.opacity;
  }

  return {
    name,
    aliases,
    summary,
    kind: "multiplicative",
    isAbsorber: true,
    usesAbundances: !tables.includes("wabs"),
    parameters: isRedshifted ? [COLUMN_DENSITY, REDSHIFT] : [COLUMN_DENSITY],
    crossSections: tables,

    exact: ([nH, redshift = 0], context) => transmission(opacityOn(context, redshift), nH),

    prepare(kernel, context, fixed) {
      const opacityAt = (redshift: number): Opacity => opacityOn(context, redshift);
      const fixedRedshift = isRedshifted ? fixed[1] : 0;
      if (fixedRedshift !== undefined) return prepareFixed(kernel, opacityAt(fixedRedshift));
      // With a free redshift, each point looks up its own cross-sections.
      const bins = context.grid.loKeV.length;
      if (rule === meanTransmission)
        return ([nH, redshift]) => kernel.fromLanes(bins, (lane) => transmission(opacityAt(redshift[lane]), nH[lane]));
      const minusOne = kernel.grid(new Float64Array(bins).fill(-1));
      return ([nH, redshift]) =>
        kernel.exp(
          kernel.scale(
            kernel.fromLanes(bins, (lane) => opacityAt(redshift[lane]).sigma),
            minusOne,
            nH,
          ),
        );
    },
  };
}

/** The absorber lies before only a share of the source, which is the second parameter. */
function partialCovering(name: string, base: Component, shareName: string): Component {
  const share: ParameterSpec = {
    name: shareName,
    unit: "",
    limits: [0, 1],
    floor: { value: 0 },
    ceiling: 1,
    fallback: "uniform(0, 1)",
  };
  return {
    ...base,
    name,
    aliases: [],
    summary: `${base.name} before the share ${shareName} of the source`,
    parameters: base.parameters.toSpliced(1, 0, share),
    exact: ([nH, covered, ...rest], context) =>
      base.exact([nH, ...rest], context).map((own) => covered * own + (1 - covered)),
    prepare(kernel, context, fixed) {
      const evaluate = base.prepare(kernel, context, fixed.toSpliced(1, 1));
      return ([nH, covered, ...rest]) =>
        kernel.affine(
          evaluate([nH, ...rest]),
          covered,
          mapLanes(covered, (own) => 1 - own),
        );
    },
  };
}

export const tbabs = absorber(
  "tbabs",
  "Gas, grains and H2 (Wilms, Allen & McCray 2000)",
  ["tbabs", "ztbabs"],
  meanBeforeShielding,
);
export const ztbabs = absorber("ztbabs", "tbabs without grains, at E (1 + Redshift)", ["ztbabs"], meanSigma);
export const phabs = absorber("phabs", "Photoelectric absorption (Verner et al. 1996)", ["phabs"], meanSigma, ["pha"]);
export const zphabs = absorber("zphabs", "phabs at E (1 + Redshift)", ["phabs"], meanSigma, ["zpha"]);
export const wabs = absorber(
  "wabs",
  "Morrison & McCammon 1983, with their own abundances",
  ["wabs"],
  meanTransmission,
  ["wa"],
);
export const zwabs = absorber("zwabs", "wabs at E (1 + Redshift)", ["wabs"], meanTransmission, ["zwa"]);
export const pcfabs = partialCovering("pcfabs", phabs, "CvrFract");
export const zpcfabs = partialCovering("zpcfabs", zphabs, "CvrFract");
const redshiftedTbabs: Component = {
  ...absorber("ztbabs", "", ["tbabs", "ztbabs"], meanBeforeShielding),
  parameters: [COLUMN_DENSITY, { ...REDSHIFT, name: "redshift" }],
};
export const tbpcf: Component = {
  ...partialCovering("tbpcf", redshiftedTbabs, "pcf"),
  summary: "tbabs at E (1 + redshift), before the share pcf of the source",
};
