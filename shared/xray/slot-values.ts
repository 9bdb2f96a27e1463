import { InputError } from "../errors.js";
import { RowLayout } from "../sampling/problem.js";
import type { ModelDescription } from "./fit-description.js";
import { SpectralProblem } from "./spectral-problem.js";

/** The value of every slot (see `ParameterPlan`) at a point of the unit cube. By default, at the priors' medians. */
export function slotValuesAt(
  description: ModelDescription,
  unit: Float64Array = new Float64Array(description.parameters.free.length).fill(0.5),
): Float64Array {
  const problem = new SpectralProblem({ ...description, spectra: [], images: [] });
  const layout = new RowLayout(problem);
  const row = new Float64Array(layout.width);
  row.set(unit, RowLayout.UNIT);
  const fault = problem.transform(row);
  if (fault) throw new InputError(fault.message);
  return problem.slotValues(row, layout.theta).slice();
}
