import { Kernel } from "../../kernel/kernel.js";
import {
  covarianceFactor,
  logDeterminant,
  meanOfRows,
  unwhiten,
  whiten,
  whitenRows,
} from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import { logUnitBallVolume } from "../../numerics/special.js";
import { BOOTSTRAP_ROUNDS, bootstrapMasks } from "./bootstrap.js";
import type { LivePoints, RegionKind, RegionShape } from "./region.js";

/** The points x with |factor⁻¹ (x - centre)| ≤ radius. */
export interface EllipsoidShape {
  readonly centre: Float64Array;
  readonly factor: Float64Array;
  readonly radius: number;
}

let kernel: Kernel | undefined;

/**
 * Fits an ellipsoid with the live points' mean and covariance. Its radius is the largest Mahalanobis distance, over all
 * bootstrap rounds, of a point left out from the points kept; and at least large enough to hold every live point.
 */
export function fitEllipsoid(
  { units, count, dimensions }: LivePoints,
  masks: Int32Array,
  form: "full" | "diagonal" = "full",
): EllipsoidShape {
  const centre = meanOfRows(units, dimensions);
  const factor = covarianceFactor(units, dimensions, form);
  // Mahalanobis distances are the same after whitening, and the kernel's float32 is then enough.
  const { points, maxSquaredLength: largest2 } = whitenRows(factor, centre, units);
  const { heap, primitives } = (kernel ??= new Kernel());
  heap.reset();
  const addresses = [heap.copy(points, "f32"), heap.copy(masks, "i32")] as const;
  const scratch = heap.allocate(16 * dimensions * (dimensions + 2));
  const radius2 = primitives.bootstrapEllipsoid(
    ...addresses,
    count,
    dimensions,
    BOOTSTRAP_ROUNDS,
    form === "diagonal",
    scratch,
  );
  return { centre, factor, radius: Math.sqrt(Math.max(radius2, largest2)) };
}

/** The half-widths of the axis-aligned box around the ellipsoid |factor⁻¹ x| ≤ radius. */
export function boundingHalfWidths(factor: Float64Array, dimensions: number, radius: number): Float64Array {
  return new Float64Array(dimensions).map(
    (_, axis) => radius * Math.hypot(...factor.subarray(axis * dimensions, axis * dimensions + axis + 1)),
  );
}

/**
 * An ellipsoid as a region. Proposals come from the ellipsoid or from its bounding box clipped to the unit cube,
 * whichever has the smaller volume.
 */
export class EllipsoidBound {
  /** ln of the volume that proposals are spread over. */
  readonly logProposalVolume: number;
  readonly usesBox: boolean;
  private readonly boxLower: Float64Array;
  private readonly boxUpper: Float64Array;
  private readonly scratch: Float64Array;

  /** `limits` is a box that is known to hold the region. */
  constructor(
    private readonly shape: EllipsoidShape,
    limits?: { lower: Float64Array; upper: Float64Array },
  ) {
    const { centre, factor, radius } = shape;
    const dimensions = centre.length;
    const halfWidths = boundingHalfWidths(factor, dimensions, radius);
    this.boxLower = centre.map((middle, k) => Math.max(0, middle - halfWidths[k], limits?.lower[k] ?? 0));
    this.boxUpper = centre.map((middle, k) => Math.min(1, middle + halfWidths[k], limits?.upper[k] ?? 1));
    const logBoxVolume = this.boxUpper.reduce((total, upper, k) => total + Math.log(upper - this.boxLower[k]), 0);
    const logEllipsoidVolume =
      logUnitBallVolume(dimensions) + dimensions * Math.log(radius) + logDeterminant(factor, dimensions);
    this.usesBox = !(logEllipsoidVolume < logBoxVolume);
    this.logProposalVolume = this.usesBox ? logBoxVolume : logEllipsoidVolume;
    this.scratch = new Float64Array(dimensions);
  }

  contains(point: Float64Array): boolean {
    const { centre, factor, radius } = this.shape;
    return whiten(factor, centre, point, 0, this.scratch) <= radius * radius * (1 + 1e-12);
  }

  /** Writes a uniform point of the bounding box to `out`. */
  drawInBox(rng: Rng, out: Float64Array): void {
    const { boxLower, boxUpper } = this;
    rng.fill(out);
    for (let k = 0; k < out.length; k++) out[k] = boxLower[k] + out[k] * (boxUpper[k] - boxLower[k]);
  }

  propose(rng: Rng, out: Float64Array): boolean {
    if (this.usesBox) {
      this.drawInBox(rng, out);
      return this.contains(out);
    }
    rng.inBall(this.scratch, this.shape.radius);
    unwhiten(this.shape.factor, this.shape.centre, this.scratch, out);
    return true;
  }
}

/** One ellipsoid as the whole region: cheap, and enough for one mode. The diagonal form is aligned with the axes. */
export function ellipsoidRegion(form: "full" | "diagonal"): RegionKind<EllipsoidShape & RegionShape> {
  return {
    fit: (live, rng) => fitEllipsoid(live, bootstrapMasks(live.count, rng), form),
    create: (shape) => new EllipsoidBound(shape),
  };
}
