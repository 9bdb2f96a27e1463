import { type PointFault, type Problem, RowLayout, transformRows } from "../problem.js";

const NUDGE = 1e-7;

/** Writes ∂ ln L / ∂u at one evaluated row: the user's gradient, times the prior transform's Jacobian by differences. */
export async function cubeGradient(
  problem: Problem,
  layout: RowLayout,
  row: Float64Array,
  out: Float64Array,
): Promise<PointFault | undefined> {
  const { dimensions, width, theta } = layout;
  const byParameter = new Float64Array(dimensions);
  const fault = await problem.gradient!(row, byParameter);
  if (fault)
    return { row: 0, message: `The gradient failed at ${layout.describeParameters(row, 0)}: ${fault.message}` };

  const nudges = out.map((_, k) => (row[RowLayout.UNIT + k] < 0.5 ? NUDGE : -NUDGE));
  const nudged = new Float64Array(dimensions * width);
  for (let k = 0; k < dimensions; k++) {
    nudged.set(row, k * width);
    nudged[k * width + RowLayout.UNIT + k] += nudges[k];
  }
  const transformFault = await transformRows(problem, layout, nudged);
  for (let k = 0; k < dimensions; k++) {
    out[k] =
      byParameter.reduce((total, slope, i) => total + slope * (nudged[k * width + theta + i] - row[theta + i]), 0) /
      nudges[k];
  }
  return transformFault;
}
