// Draws that are uniform in the union of the learned patches, and in a region.
import { invertFactor, logDeterminant, unwhiten } from "../../../numerics/linear-algebra.js";
import type { Rng } from "../../../numerics/random.js";
import { logAddExp } from "../../../numerics/special.js";
import { EllipsoidBound } from "../ellipsoid.js";
import { isInCube, type Region } from "../region.js";
import type { Patch } from "./patches.js";
import { Cap, quadraticAt } from "./quadratic.js";

export class PatchUnion implements Region {
  readonly logProposalVolume: number;
  private readonly bounds: readonly EllipsoidBound[];
  /** For each patch that is drawn from its quadratic's own ellipsoid, as that is the smallest of its bounds. */
  private readonly caps: readonly (Cap | undefined)[];
  private readonly shares: Float64Array;
  private readonly inverses: readonly Float64Array[];
  private readonly whitened: Float64Array;
  private readonly offset: Float64Array;

  constructor(private readonly patches: readonly Patch[]) {
    this.bounds = patches.map((patch) => new EllipsoidBound(patch));
    const logVolumes = Float64Array.from(this.bounds, ({ logProposalVolume }) => logProposalVolume);
    const dimensions = patches[0].centre.length;
    this.caps = patches.map(({ coefficients, level, factor }, at) => {
      const cap = coefficients && Cap.of(coefficients, level, dimensions);
      const logVolume = cap ? cap.logVolume + logDeterminant(factor, dimensions) : Infinity;
      if (!(logVolume < logVolumes[at])) return undefined;
      logVolumes[at] = logVolume;
      return cap;
    });
    this.logProposalVolume = logVolumes.reduce((total, own) => logAddExp(total, own), -Infinity);
    this.shares = logVolumes.map((own) => Math.exp(own - this.logProposalVolume));
    this.inverses = patches.map(({ factor }) => invertFactor(factor, dimensions));
    [this.whitened, this.offset] = [new Float64Array(dimensions), new Float64Array(dimensions)];
  }

  contains(unit: Float64Array): boolean {
    return this.isInAny(unit, 0, this.patches.length);
  }

  propose(rng: Rng, out: Float64Array): boolean {
    const { shares, whitened } = this;
    let chosen = 0;
    for (let left = (rng.bits() + 2 ** 31) / 2 ** 32; chosen < shares.length - 1 && (left -= shares[chosen]) > 0;)
      chosen++;
    const cap = this.caps[chosen];
    const { factor, centre, radius, coefficients, level } = this.patches[chosen];
    if (cap) {
      if (cap.draw(rng, whitened) > radius * radius) return false;
      unwhiten(factor, centre, whitened, out);
    } else if (this.bounds[chosen].usesBox) {
      this.bounds[chosen].inBox(rng, out);
      if (!this.isInAny(out, chosen, chosen + 1)) return false;
    } else {
      rng.inBall(whitened, radius);
      if (coefficients && quadraticAt(coefficients, whitened) < level) return false;
      unwhiten(factor, centre, whitened, out);
    }
    // A point in several patches counts only for the first of them, which makes the union uniform.
    return isInCube(out) && !this.isInAny(out, 0, chosen);
  }

  private isInAny(unit: Float64Array, first: number, end: number): boolean {
    const { whitened, offset } = this;
    const size = unit.length;
    for (let at = first; at < end; at++) {
      const { centre, radius, coefficients, level } = this.patches[at];
      const inverse = this.inverses[at];
      let left2 = radius * radius;
      for (let k = 0; k < size && left2 >= 0; k++) {
        let value = inverse[k * size + k] * (offset[k] = unit[k] - centre[k]);
        for (let j = 0; j < k; j++) value += inverse[k * size + j] * offset[j];
        whitened[k] = value;
        left2 -= value * value;
      }
      if (left2 >= 0 && !(coefficients && quadraticAt(coefficients, whitened) < level)) return true;
    }
    return false;
  }
}

/** Tries come from whichever of the two spreads them over less volume, and are tested against the other. */
export function intersection(first: Region, second: Region): Pick<Region, "propose"> {
  const [source, test] =
    (second.logProposalVolume ?? 0) < (first.logProposalVolume ?? 0) ? [second, first] : [first, second];
  return { propose: (rng, out) => source.propose(rng, out) && isInCube(out) && test.contains(out) };
}
