// Many files state errors that only repeat their counts. Those say nothing that a Poisson likelihood would lose.

/** An error within this share of a formula's value follows that formula. */
const TOLERANCE = 0.05;
/** Errors are Poisson's if no more than this share of the channels departs from every formula. */
const MAX_DEPARTING_SHARE = 0.1;

/** The usual errors of N counts: √N, and Gehrels' (1986) upper, lower and mean ones. */
function poissonErrors(counts: number): number[] {
  const [upper, lower] = [1 + Math.sqrt(counts + 0.75), Math.sqrt(counts - 0.25)];
  return [Math.sqrt(counts), upper, lower, (upper + lower) / 2];
}

/** Whether `errors` are Poisson errors of `counts`. Empty channels and missing errors are not judged. */
export function arePoissonErrors(counts: Float64Array, errors: Float64Array): boolean {
  let judged = 0;
  let departing = 0;
  counts.forEach((count, row) => {
    if (!(count > 0 && errors[row] > 0)) return;
    judged++;
    if (!poissonErrors(count).some((error) => Math.abs(errors[row] / error - 1) <= TOLERANCE)) departing++;
  });
  return departing <= MAX_DEPARTING_SHARE * judged;
}
