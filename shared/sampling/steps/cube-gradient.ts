import { type PointFault, type Problem, RowLayout, transformRows } from "../problem.js";

const DIFFERENCE_STEP = 1e-7;

/**
 * Writes ∂ ln L / ∂u at one evaluated row to `out`: the user's ∂ ln L / ∂θ, times the prior transform's Jacobian
 * ∂θ / ∂u, which is taken by finite differences towards the middle of the cube.
 */
export async function cubeGradient(
  problem: Problem,
  layout: RowLayout,
  row: Float64Array,
  out: Float64Array,
): Promise<PointFault | undefined> {
  const { dimensions, width, theta } = layout;
  const parameterGradient = new Float64Array(dimensions);
  const fault = await problem.gradient!(row, parameterGradient);
  if (fault)
    return { row: 0, message: `The gradient failed at ${layout.describeParameters(row, 0)}: ${fault.message}` };

  const steps = out.map((_, k) => (row[RowLayout.UNIT + k] < 0.5 ? DIFFERENCE_STEP : -DIFFERENCE_STEP));
  const steppedRows = new Float64Array(dimensions * width);
  for (let k = 0; k < dimensions; k++) {
    steppedRows.set(row, k * width);
    steppedRows[k * width + RowLayout.UNIT + k] += steps[k];
  }
  const transformFault = await transformRows(problem, layout, steppedRows);
  for (let k = 0; k < dimensions; k++) {
    out[k] =
      parameterGradient.reduce(
        (total, slope, i) => total + slope * (steppedRows[k * width + theta + i] - row[theta + i]),
        0,
      ) / steps[k];
  }
  return transformFault;
}
