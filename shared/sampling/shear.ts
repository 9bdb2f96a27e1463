// A shear straightens a curved ridge of the likelihood, such as that of luminosity against redshift. Some axes of the
// unit cube are shifted, modulo 1, by a function of one other axis. That preserves volumes, so the prior and the evidence
// stay as they are. Only regions and steps see sheared coordinates: every row holds a point of the ordinary cube.

export interface Shear {
  /** The axis on which the shifts depend. */
  readonly along: number;
  /** The axes that are shifted. In sheared coordinates they are periodic. */
  readonly axes: readonly number[];
  /** Where the ridge lies on each of `axes`, up to a constant, at the position `unit` on the axis `along`. */
  ridgeAt(unit: number): readonly number[];
}

/** Under a shear, a chain of nested sampling tries a jump along the ridge once in this many steps. */
export const STEPS_PER_RIDGE_JUMP = 2;

/** Shears the point at `units[at]` in place. A direction of -1 straightens the ridge, and +1 undoes that. */
export function shearPoint(shear: Shear, units: Float64Array, at: number, direction: 1 | -1): void {
  const ridge = shear.ridgeAt(units[at + shear.along]);
  shear.axes.forEach((axis, k) => {
    const shifted = units[at + axis] + direction * ridge[k];
    // The cube is open, and rounding could put a point on one of its faces.
    units[at + axis] = (shifted - Math.floor(shifted)) % 1 || Number.EPSILON;
  });
}

/** Straightens the ridge of the points in place, if there is a shear, and returns them. */
export function sheared<Points extends { units: Float64Array; dimensions: number }>(
  points: Points,
  shear: Shear | undefined,
): Points {
  for (let at = 0; shear && at < points.units.length; at += points.dimensions) shearPoint(shear, points.units, at, -1);
  return points;
}

/** For each axis, whether it is periodic in sheared coordinates. */
export function periodicAxes(wrapped: readonly boolean[], shear: Shear | undefined): readonly boolean[] {
  return wrapped.map((isWrapped, axis) => isWrapped || (shear?.axes.includes(axis) ?? false));
}
