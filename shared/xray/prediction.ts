// From the values of a fit's parameters to the counts expected in its bins.
import type { Kernel, Lanes } from "../kernel/kernel.js";
import { type Folded, PackedMatrix } from "../kernel/packed-matrix.js";
import { columnCount, combineRows, multiply, type RowMap } from "../numerics/sparse-matrix.js";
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

export function foldedModel(
  fit: ModelDescription,
  { model: node, energies, response }: Omit<FittedSpectrum, "data">,
): Prediction {
  const model = new SourceModel(fit, node, energies);
  return {
    bins: response.rowCount,
    exact: (values) => multiply(response, model.exact(values)),
    prepare(kernel, { rows, typical, tolerance }) {
      const { loKeV, hiKeV } = energies;
      const columnScale = new Float64Array(columnCount(response)).fill(1);
      const matrix = new PackedMatrix(kernel, combineRows([{ matrix: response, columnScale }], rows).matrix, {
        position: loKeV.map((lo, bin) => Math.log(lo + hiKeV[bin])),
        width: loKeV.map((lo, bin) => hiKeV[bin] - lo),
        samples: typical.map((values) => model.exact(values)),
        tolerance,
      });
      const flux = model.prepare(kernel);
      return (lanes) => matrix.fold(flux(lanes));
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
          leastInput: a.leastInput.map((own, lane) => Math.min(own, b.leastInput[lane])),
          total: a.total.map((own, lane) => own + b.total[lane]),
        };
      };
    },
  };
}
