// From the values of a fit's parameters to the counts expected in its bins.
import { foldingRowsOnce, tableOf } from "../kernel/folded-rows.js";
import { type Kernel, LANES, type Lanes, mapLanes, UNIT_LANES, type Vector } from "../kernel/kernel.js";
import { type Folded, PackedMatrix } from "../kernel/packed-matrix.js";
import { multiply, type RowMap } from "../numerics/sparse-matrix.js";
import type { FittedSpectrum, ModelDescription } from "./fit-description.js";
import { SourceModel } from "./source-model.js";

export interface FoldRequest {
  readonly rows: RowMap;
  /** Slot values at which to look for smooth stretches, and the share by which interpolating those may err. */
  readonly typical: readonly Float64Array[];
  readonly tolerance: number;
}

export interface Prediction {
  readonly bins: number;
  /** In float64, from the values of all slots. */
  exact(values: Float64Array): Float64Array;
  /** Stores grids, and returns the counts for one batch. */
  prepare(kernel: Kernel, request: FoldRequest): (lanes: readonly Lanes[]) => Folded;
}

/** Each slot's values at some points, which are repeated to fill the lanes. */
function lanesOf(points: readonly Float64Array[]): Lanes[] {
  return Array.from(points[0], (_, slot) => mapLanes(UNIT_LANES, (_one, lane) => points[lane % points.length][slot]));
}

export function foldedModel(
  fit: ModelDescription,
  { model: node, energies, response }: Omit<FittedSpectrum, "data">,
): Prediction {
  const model = new SourceModel(fit, node, energies);
  return {
    bins: response.rowCount,
    exact: (values) => multiply(response, model.exact(values)),
    prepare(kernel, { rows, typical, tolerance }) {
      const { factor, rest } = model.splitFrozenFactor();
      const flux = rest.prepare(kernel);
      const { loKeV, hiKeV } = energies;
      const [position, width] = [new Float64Array(loKeV.length), new Float64Array(loKeV.length)];
      for (let bin = 0; bin < loKeV.length; bin++) {
        position[bin] = Math.log(loKeV[bin] + hiKeV[bin]);
        width[bin] = hiKeV[bin] - loKeV[bin];
      }
      const sampleCount = Math.min(typical.length, LANES);
      const samples = sampleCount > 0 ? flux(lanesOf(typical)) : kernel.vector(0);
      // Before the search for windows reads the samples, which would hide that they are a mixture.
      const table = tableOf(samples);
      const smoothness = { position, width, samples, sampleCount, tolerance };
      const matrix = new PackedMatrix(kernel, { matrix: response, rows, columnScale: factor }, smoothness);
      const fold = table ? foldingRowsOnce(kernel, matrix, table) : (x: Vector): Folded => matrix.fold(x);
      return (lanes) => fold(flux(lanes));
    },
  };
}

/** The source's counts, and those of any modelled background. */
export function spectrumPrediction(fit: ModelDescription, spectrum: FittedSpectrum): Prediction {
  const source = foldedModel(fit, spectrum);
  if (!spectrum.addend) return source;
  const background = foldedModel(fit, spectrum.addend);
  return {
    bins: source.bins,
    exact(values) {
      const behind = background.exact(values);
      return source.exact(values).map((counts, bin) => counts + behind[bin]);
    },
    prepare(kernel, request) {
      const folds = [source, background].map((own) => own.prepare(kernel, request));
      return (lanes) => {
        const [a, b] = folds.map((fold) => fold(lanes));
        return {
          rows: kernel.add(a.rows, b.rows),
          leastInput: mapLanes(a.leastInput, (own, lane) => Math.min(own, b.leastInput[lane])),
          total: mapLanes(a.total, (own, lane) => own + b.total[lane]),
        };
      };
    },
  };
}
