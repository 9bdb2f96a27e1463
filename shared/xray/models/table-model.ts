// Table models: atable, mtable and etable (OGIP memo 92-009).
import { type CellRows, prepareRebinning } from "../../kernel/rest-frame.js";
import type { OgipTable } from "../ogip/table.js";
import { type Component, normParameter, type ParameterSpec, positiveParameter, REDSHIFT } from "./component.js";
import { bracket, MAX_STORED_VALUES, overlaps, rowModel, type Term } from "./row-model.js";

/** exp(-this) is 0 in float64. */
const OPAQUE_DEPTH = 800;
/** A table's edges are float32, so an energy this little below an edge counts as lying on the edge. */
const FLOAT32_TOLERANCE = 1e-6;

export type TableUse = "atable" | "mtable" | "etable";

/**
 * A table's parameter must stay within its grid. If the fit file omits the parameter, it is frozen if the table says
 * so, and otherwise free over the whole grid.
 */
function specOf({
  name,
  unit,
  initial,
  isFrozen,
  isLogarithmic,
  limits,
  values,
}: OgipTable["parameters"][number]): ParameterSpec {
  const [lo, hi] = values ? [Math.max(limits[0], values[0]), Math.min(limits[1], values.at(-1)!)] : limits;
  const prior = `${isLogarithmic && lo > 0 ? "log" : ""}uniform(${lo}, ${hi})`;
  const grid = values ? { floor: { value: values[0] }, ceiling: values.at(-1) } : { floor: { value: -Infinity } };
  return { name, unit, limits: [lo, hi], ...grid, fallback: isFrozen || !(lo < hi) ? initial : prior };
}

/** Every combination of one value from each axis, with the last axis varying fastest. */
export function gridPoints(axes: readonly (readonly number[])[]): number[][] {
  return axes.reduce<number[][]>(
    (points, axis) => points.flatMap((point) => axis.map((value) => [...point, value])),
    [[]],
  );
}

/** The grid points around `values`, with their weights in a multilinear interpolation. The weights sum to `total`. */
function cornersAround(axes: OgipTable["parameters"], values: readonly number[], total: number): Term[] {
  let corners: Term[] = [[0, total]];
  axes.forEach(({ name, values: nodes, isLogarithmic }, k) => {
    if (nodes!.length === 1) {
      if (values[k] !== nodes![0]) throw new RangeError(`The table holds ${name} at ${nodes![0]}, not ${values[k]}`);
      return;
    }
    // A logarithmic axis of column densities often starts at 0. Its first interval can only be interpolated linearly.
    const isLinear = !isLogarithmic || (nodes![0] === 0 && values[k] <= nodes![1]);
    const [node, share] = bracket(nodes!, values[k], isLinear ? undefined : Math.log);
    const next: Term[] = [];
    for (const [point, weight] of corners) {
      next.push([point * nodes!.length + node, weight * (1 - share)]);
      next.push([point * nodes!.length + node + 1, weight * share]);
    }
    corners = next;
  });
  return corners;
}

/**
 * A smaller table, interpolated to the values of the parameters that are fixed. Only this slice has to be kept and sent
 * to workers, and each fixed parameter halves the work of an evaluation.
 */
export function sliceTable(table: OgipTable, fixed: readonly (number | undefined)[]): OgipTable {
  const axes = table.parameters.filter(({ values }) => values);
  if (axes.every(({ values }, k) => fixed[k] === undefined || values!.length === 1)) return table;
  const parameters = table.parameters.map((parameter, k) =>
    parameter.values && fixed[k] !== undefined ? { ...parameter, values: [fixed[k]] } : parameter,
  );
  const points = gridPoints(parameters.slice(0, axes.length).map(({ values }) => values!));
  const length = (1 + parameters.length - axes.length) * (table.edgesKeV.length - 1);
  const fullSpectra = table.spectra;
  const spectra = new Float32Array(points.length * length);
  const mixed = new Float64Array(length);
  points.forEach((values, point) => {
    mixed.fill(0);
    for (const [corner, weight] of cornersAround(axes, values, 1))
      if (weight !== 0) for (let i = 0; i < length; i++) mixed[i] += weight * fullSpectra[corner * length + i];
    spectra.set(mixed, point * length);
  });
  return { ...table, parameters, spectra };
}

export function tableModel(use: TableUse, table: OgipTable): Component {
  const { parameters, edgesKeV, spectra, hasEscale, hasRedshift } = table;
  const isAdditive = use === "atable";
  const bins = edgesKeV.length - 1;
  const axes = parameters.filter(({ values }) => values);
  /** Each point of the grid has its spectrum, and then one for each additional parameter. */
  const rowsPerPoint = 1 + parameters.length - axes.length;
  const escaleIndex = parameters.length;
  const redshiftIndex = parameters.length + Number(hasEscale);
  const onePlusZ = (values: readonly number[]): number => 1 + (hasRedshift ? values[redshiftIndex] : 0);
  // As in XSPEC, LOELIMIT and HIELIMIT are factors, also for an etable, and an additive table is 0 beyond its energies.
  const [below, above] = [table.belowRange, table.aboveRange].map((factor = 1) => {
    if (use === "etable") return factor > 0 ? -Math.log(factor) : OPAQUE_DEPTH;
    return isAdditive ? 0 : factor;
  });

  const outside: CellRows["outside"] = (terms) => {
    const baseWeight = terms.reduce((total, [row, weight]) => (row % rowsPerPoint === 0 ? total + weight : total), 0);
    const [startKeV, endKeV] = [edgesKeV[0], edgesKeV[bins]].map((keV) => keV * (1 - FLOAT32_TOLERANCE));
    return [startKeV, baseWeight * below, endKeV, baseWeight * above];
  };

  const linear = rowModel({
    stretchParameters: [...(hasEscale ? [escaleIndex] : []), ...(hasRedshift ? [redshiftIndex] : [])],
    stretch: (values) => onePlusZ(values) / (hasEscale ? values[escaleIndex] : 1),
    rowCount: () => spectra.length / bins,

    terms(values) {
      const corners = cornersAround(axes, values, isAdditive ? values.at(-1)! / onePlusZ(values) : 1);
      if (rowsPerPoint === 1) return corners;
      const terms: Term[] = [];
      for (const [point, weight] of corners)
        for (let k = 0; k < rowsPerPoint; k++)
          terms.push([point * rowsPerPoint + k, k ? weight * values[axes.length + k - 1] : weight]);
      return terms;
    },

    onBins(terms, { grid }, stretch) {
      const mixed = new Float64Array(bins);
      for (const [row, weight] of terms)
        for (let bin = 0; bin < bins; bin++) mixed[bin] += weight * spectra[row * bins + bin];
      const [startKeV, belowValue, endKeV, aboveValue] = outside(terms);
      return grid.loKeV.map((loKeV, bin) => {
        const [lo, hi] = [loKeV * stretch, grid.hiKeV[bin] * stretch];
        if (lo < startKeV) return belowValue;
        let total = 0;
        let shares = 0;
        overlaps(edgesKeV, lo, hi, (tableBin, share) => {
          total += share * mixed[tableBin];
          shares += share;
        });
        if (shares === 0 || lo >= endKeV) return aboveValue;
        return isAdditive ? total : total / shares;
      });
    },

    prepareOnBins(kernel, { grid }) {
      if (spectra.length > MAX_STORED_VALUES) return () => undefined;
      const rows = kernel.rows(spectra.length / bins, bins, (row) => spectra.subarray(row * bins, (row + 1) * bins));
      return prepareRebinning(kernel, { rows, edgesKeV, isMean: !isAdditive, outside }, grid);
    },
  });

  return {
    name: use,
    aliases: [],
    summary: table.name,
    kind: isAdditive ? "additive" : "multiplicative",
    isAbsorber: !isAdditive,
    parameters: [
      ...parameters.map(specOf),
      ...(hasEscale ? [positiveParameter("Escale", "", [0, 100], 1)] : []),
      ...(hasRedshift ? [{ ...REDSHIFT, name: "z" }] : []),
      ...(isAdditive ? [normParameter(table.unit, "loguniform(1e-10, 1000)")] : []),
    ],
    exact: (values, context) =>
      linear.exact(values, context).map((value) => (use === "etable" ? Math.exp(-value) : value)),
    prepare(kernel, context, fixed) {
      const evaluate = linear.prepare(kernel, context, fixed);
      if (use !== "etable") return evaluate;
      return (values) => {
        const minusOne = values[0].map(() => -1);
        return kernel.exp(kernel.affine(evaluate(values), minusOne));
      };
    },
  };
}
