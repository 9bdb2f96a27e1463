import { LikelihoodError } from "../errors.js";
import { Purpose, Rng } from "../numerics/random.js";
import { type Problem, RowLayout, transformRows } from "./problem.js";

const TEST_POINT_COUNT = 16;

/**
 * Throws if the prior transform draws its own random numbers or ignores its input. Either mistake would otherwise give
 * a wrong result without any error.
 */
export async function checkTransform(problem: Problem, seed: number): Promise<void> {
  const layout = new RowLayout(problem);
  const { dimensions, width, theta } = layout;
  const rng = new Rng(seed, Purpose.probe);
  const units = new Float64Array(TEST_POINT_COUNT * dimensions).map(() => rng.uniform());
  const firstRows = layout.rowsFor(units);
  const secondRows = layout.rowsFor(units);
  const fault = (await transformRows(problem, layout, firstRows)) ?? (await transformRows(problem, layout, secondRows));
  if (fault) throw new LikelihoodError(fault.message);

  const firstDifference = firstRows.findIndex((value, at) => !Object.is(value, secondRows[at]));
  if (firstDifference >= 0) {
    const row = Math.floor(firstDifference / width);
    throw new LikelihoodError(
      `The prior transform is random: at the cube point ${layout.describeUnit(firstRows, row)} it gave ` +
        `${layout.describeParameters(firstRows, row)}, and then ${layout.describeParameters(secondRows, row)}. ` +
        "It must turn its input into parameter values, by the prior's quantile function.",
    );
  }
  if (firstRows.every((value, at) => at % width < theta || Object.is(value, firstRows[at % width]))) {
    throw new LikelihoodError(
      `The prior transform ignores its input: at ${layout.describeUnit(firstRows, 0)} and at ${TEST_POINT_COUNT - 1} other cube points ` +
        `it gave ${layout.describeParameters(firstRows, 0)}.`,
    );
  }
}
