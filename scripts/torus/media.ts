// The shapes that photons travel through. The source is at the origin, and column densities are in 1e22 cm⁻².

export type Vector3 = Float64Array;

const MAX_PIECES = 1024;

/** The matter along a half-line, as pieces of constant density. */
export class Ray {
  column = 0;
  private count = 0;
  private readonly starts = new Float64Array(MAX_PIECES);
  private readonly densities = new Float64Array(MAX_PIECES);
  private readonly columnsBefore = new Float64Array(MAX_PIECES);

  clear(): void {
    this.column = this.count = 0;
  }

  add(start: number, length: number, density: number): void {
    if (!(density > 0)) return;
    this.starts[this.count] = start;
    this.densities[this.count] = density;
    this.columnsBefore[this.count++] = this.column;
    this.column += density * length;
  }

  /** The distance along the ray at which this column density has been crossed. */
  distanceTo(column: number): number {
    let piece = this.count - 1;
    while (piece > 0 && this.columnsBefore[piece] > column) piece--;
    return this.starts[piece] + (column - this.columnsBefore[piece]) / this.densities[piece];
  }
}

/** A distribution of gas that is symmetric about the z axis. */
export interface Medium {
  /** Fills `ray` with the gas along the half-line that starts at `from`. */
  trace(from: Vector3, direction: Vector3, ray: Ray): void;
}

export interface TorusShape {
  /** The logarithm of the equatorial column in cm⁻². */
  readonly logNH: number;
  /** The column falls with latitude β as exp(-(β / σ)²). Infinity gives a sphere. */
  readonly sigmaDegrees: number;
  /** The share of the source's sky that the ring covers, which equals the sine of the ring's highest latitude. */
  readonly ringCover: number;
}

/** The ring lies between the first two radii, and the torus between the last two. */
const RADII = [0.08, 0.1, 1] as const;
const RING_COLUMN = 1000;
const PROFILE_NODES = 4096;

export class Torus implements Medium {
  /** The torus's density at evenly spaced values of |sin β|. The density does not depend on the radius. */
  private readonly profile: Float64Array;
  /** The length of a piece of a ray, divided by the piece's distance from the source. */
  private readonly relativeStep: number;
  private readonly cover: number;
  /** The distances, in rising order, at which the current ray crosses a boundary of the ring or the torus. */
  private readonly crossings = new Float64Array(10);
  private crossingCount = 0;

  constructor({ logNH, sigmaDegrees, ringCover }: TorusShape) {
    const sigma = (sigmaDegrees * Math.PI) / 180;
    const density = 10 ** (logNH - 22) / (RADII[2] - RADII[1]);
    this.profile = new Float64Array(PROFILE_NODES + 1).map(
      (_, node) => density * Math.exp(-((Math.asin(Math.min((node + 0.5) / PROFILE_NODES, 1)) / sigma) ** 2)),
    );
    this.relativeStep = Math.min(0.15, sigma / 3);
    this.cover = ringCover;
  }

  trace(from: Vector3, direction: Vector3, ray: Ray): void {
    const { crossings, profile, relativeStep, cover } = this;
    const z = from[2];
    const dz = direction[2];
    // At a distance t along the ray, r² = startSquared + 2 along t + t².
    const startSquared = from[0] * from[0] + from[1] * from[1] + z * z;
    const along = from[0] * direction[0] + from[1] * direction[1] + z * dz;
    this.crossingCount = 1;
    for (let k = cover > 0 ? 0 : 1; k < 3; k++) this.addCrossings(1, along, startSquared - RADII[k] * RADII[k]);
    const cone = cover * cover;
    if (cover > 0) this.addCrossings(dz * dz - cone, z * dz - cone * along, z * z - cone * startSquared);
    ray.clear();
    for (let k = 1; k < this.crossingCount; k++) {
      const end = crossings[k];
      let t = crossings[k - 1];
      const middle = (t + end) / 2;
      let radius = Math.sqrt(startSquared + middle * (2 * along + middle));
      if (radius < RADII[0] || radius > RADII[2]) continue;
      if (radius < RADII[1]) {
        if (Math.abs(z + middle * dz) < cover * radius) ray.add(t, end - t, RING_COLUMN / (RADII[1] - RADII[0]));
        continue;
      }
      // Latitude does not change along a ray from the source, so one piece is exact.
      radius = startSquared === 0 ? Infinity : Math.sqrt(startSquared + t * (2 * along + t));
      while (t < end) {
        const length = Math.min(relativeStep * radius, end - t);
        const at = t + length / 2;
        radius = Math.sqrt(startSquared + at * (2 * along + at));
        ray.add(t, length, profile[((Math.abs(z + at * dz) / radius) * PROFILE_NODES) | 0]);
        t = length === end - t ? end : t + length;
      }
    }
  }

  /** Adds the positive roots of a t² + 2 b t + c to the crossings, in order. */
  private addCrossings(a: number, b: number, c: number): void {
    const discriminant = b * b - a * c;
    if (!(discriminant > 0)) return;
    const q = -b - (b < 0 ? -1 : 1) * Math.sqrt(discriminant);
    this.insertCrossing(q / a);
    this.insertCrossing(c / q);
  }

  private insertCrossing(distance: number): void {
    if (!(distance > 0 && distance < 2 * RADII[2])) return;
    let at = this.crossingCount++;
    for (; this.crossings[at - 1] > distance; at--) this.crossings[at] = this.crossings[at - 1];
    this.crossings[at] = distance;
  }
}

/** An infinite slab between z = -2 and z = -1. */
export class Slab implements Medium {
  constructor(private readonly verticalColumn: number) {}

  trace(from: Vector3, direction: Vector3, ray: Ray): void {
    const top = (-1 - from[2]) / direction[2];
    const bottom = (-2 - from[2]) / direction[2];
    const start = Math.max(0, Math.min(top, bottom));
    const end = Math.max(top, bottom);
    ray.clear();
    if (end > start) ray.add(start, end - start, this.verticalColumn);
  }
}
