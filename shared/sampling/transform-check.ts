import { LikelihoodError } from "../errors.js";
import { Purpose, Rng } from "../numerics/random.js";
import { type Problem, RowLayout, transformRows } from "./problem.js";

const POINTS = 16;

/** A prior transform that draws its own random numbers, or ignores its input, would give a wrong result in silence. */
export async function checkTransform(problem: Problem, seed: number): Promise<void> {
  const layout = new RowLayout(problem);
  const { dimensions, width, theta } = layout;
  const rng = new Rng(seed, Purpose.probe);
  const units = new Float64Array(POINTS * dimensions).map(() => rng.uniform());
  const [once, again] = [layout.rowsFor(units), layout.rowsFor(units)];
  const fault = (await transformRows(problem, layout, once)) ?? (await transformRows(problem, layout, again));
  if (fault) throw new LikelihoodError(fault.message);

  const differs = once.findIndex((value, at) => !Object.is(value, again[at]));
  if (differs >= 0) {
    const row = Math.floor(differs / width);
    throw new LikelihoodError(
      `The prior transform is random: at the cube point ${layout.describeUnit(once, row)} it gave ` +
        `${layout.describeParameters(once, row)}, and then ${layout.describeParameters(again, row)}. ` +
        "It must turn its input into parameter values, by the prior's quantile function.",
    );
  }
  if (once.every((value, at) => at % width < theta || Object.is(value, once[at % width]))) {
    throw new LikelihoodError(
      `The prior transform ignores its input: at ${layout.describeUnit(once, 0)} and at ${POINTS - 1} other cube points ` +
        `it gave ${layout.describeParameters(once, 0)}.`,
    );
  }
}
