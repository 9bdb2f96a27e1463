/** Why the point in row `row` of a batch could not be evaluated. The rows before it are complete. */
export interface PointFault {
  readonly row: number;
  readonly message: string;
}

export type BatchOutcome = PointFault | undefined | Promise<PointFault | undefined>;

export interface ProblemShape {
  /** The sampled parameters, one per axis of the unit cube. */
  readonly paramNames: readonly string[];
  /** Further outputs of the prior transform. */
  readonly derivedNames: readonly string[];
  /** For each sampled parameter, whether its axis is a circle. */
  readonly wrapped: readonly boolean[];
}

/**
 * All that a sampler knows of what it samples. Points are rows of one flat array, each laid out as
 * [ln L, u…, θ…]: the log-likelihood, the position in the unit cube, and the parameters, derived ones last.
 * A row's result must not depend on the other rows.
 */
export interface Problem extends ProblemShape {
  /** Batches that are a multiple of this waste no work. */
  readonly batchMultiple: number;
  /** Fills in θ from u. */
  transform(rows: Float64Array): BatchOutcome;
  /** Fills in ln L from θ. */
  logLikelihood(rows: Float64Array): BatchOutcome;
}

/** Where things are in a row. */
export class RowLayout {
  static readonly UNIT = 1;
  readonly dimensions: number;
  /** The offset of θ. */
  readonly theta: number;
  readonly width: number;
  /** The name of each value of θ. */
  readonly names: readonly string[];

  constructor(shape: ProblemShape) {
    this.names = [...shape.paramNames, ...shape.derivedNames];
    this.dimensions = shape.paramNames.length;
    this.theta = RowLayout.UNIT + this.dimensions;
    this.width = this.theta + this.names.length;
  }

  describeParameters(rows: Float64Array, row: number): string {
    return this.names.map((name, k) => `${name} = ${rows[row * this.width + this.theta + k]}`).join(", ");
  }

  describeUnit(rows: Float64Array, row: number): string {
    const start = row * this.width + RowLayout.UNIT;
    return `[${rows.subarray(start, start + this.dimensions).join(", ")}]`;
  }
}

export const MAX_FREE_PARAMETERS = 1000;

/** Fills in θ and ln L. The fault, if any, is the first in row order, and its message names the point. */
export async function evaluateRows(
  problem: Problem,
  layout: RowLayout,
  rows: Float64Array,
): Promise<PointFault | undefined> {
  const transformFault = await problem.transform(rows);
  const transformed = transformFault?.row ?? rows.length / layout.width;
  let fault = transformed > 0 ? await problem.logLikelihood(rows.subarray(0, transformed * layout.width)) : undefined;
  for (let row = 0; row < (fault?.row ?? transformed); row++) {
    const logL = rows[row * layout.width];
    if (!(logL < Infinity)) fault = { row, message: `it returned ${logL}. Return -Infinity to exclude a point.` };
  }
  if (fault) {
    return {
      ...fault,
      message: `The likelihood failed at ${layout.describeParameters(rows, fault.row)}: ${fault.message}`,
    };
  }
  if (!transformFault) return undefined;
  const point = layout.describeUnit(rows, transformFault.row);
  return {
    ...transformFault,
    message: `The prior transform failed at the cube point ${point}: ${transformFault.message}`,
  };
}
