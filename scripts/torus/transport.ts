// Photon transport. One path carries a bundle of photons of neighbouring energies, each with the weight that makes the
// path a fair draw for it, and each counts for all photon indices at once. Every flight is forced to end in the gas,
// absorption only lowers weights, and every collision sends its expected share to the observer.
import type { Rng } from "../../shared/numerics/random.js";
import { ELECTRON_KEV, kleinNishina, THOMSON_DEPTH } from "../../shared/xray/models/compton.js";
import * as gas from "./gas.js";
import { type Medium, Ray, type Vector3 } from "./media.js";

const { ABSORPTION, BINS, cellOf, CONTINUUM_BIN_OF_CELL, EXTINCTION, IRON, LINE_BIN_OF_CELL, LINES, NICKEL } = gas;

export const PHOTON_INDICES = [1, 1.5, 2, 2.5, 3] as const;
const INDICES = PHOTON_INDICES.length;
/** Noise is judged at this one of them. */
export const MIDDLE_INDEX = 2;

/** After its bins, a tally has these accounts: photons of the continuum and of lines absorbed, and line photons made. */
export const Account = { absorbed: BINS, linesAbsorbed: BINS + 1, linesMade: BINS + 2 } as const;
/** A tally is by bin or account, and then by photon index. */
export const TALLY_LENGTH = (BINS + 3) * INDICES;

/** A path whose weight has fallen below this share of its first plays Russian roulette. */
const ROULETTE_BELOW = 0.3;
/** The chance that the line photons of a path's first collision are followed beyond their straight way out. */
const SHOULDER_CHANCE = 0.5;

export interface Bundle {
  /** In Compton wavelengths. */
  readonly wavelengths: Float64Array;
  /** How many photons each stands for, by photon and then by photon index. */
  readonly photons: Float64Array;
}

/** The observer is at any inclination whose cosine lies between these, on either side of the equator. */
export type View = readonly [least: number, most: number];

/** 4π dσ/dΩ over Thomson's cross-section, for a ratio of the energy after to that before. */
const phase = (ratio: number, cosine: number): number => 0.75 * ratio * (ratio * (ratio - 1 + cosine * cosine) + 1);

function point(direction: Vector3, z: number, rng: Rng): void {
  const across = Math.sqrt(1 - z * z);
  const azimuth = 2 * Math.PI * rng.uniform();
  direction[0] = across * Math.cos(azimuth);
  direction[1] = across * Math.sin(azimuth);
  direction[2] = z;
}

const dot = (a: Vector3, b: Vector3): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** The density at `depth` of an exponential that is cut off at `column`. */
const flightDensity = (rate: number, depth: number, column: number): number =>
  (rate * Math.exp(-rate * depth)) / -Math.expm1(-rate * column);

class Walker {
  readonly position = new Float64Array(3);
  readonly direction = new Float64Array(3);
  readonly wavelengths = new Float64Array(gas.CONTINUUM_BINS);
  /** Before a flight, the share of each photon that sets out. After it, the share that arrives, per unit of column. */
  readonly weights = new Float64Array(gas.CONTINUUM_BINS);
  readonly cells = new Int32Array(gas.CONTINUUM_BINS);
  photons: Float64Array = new Float64Array(0);
  count = 0;
  /** The largest weight that scattered at the first collision. */
  firstWeight = 0;

  constructor(
    readonly binOfCell: Int16Array,
    readonly absorbedAccount: number,
  ) {}

  load({ wavelengths, photons }: Bundle, weight: number): void {
    this.count = wavelengths.length;
    this.photons = photons;
    this.firstWeight = 0;
    for (let j = 0; j < this.count; j++) {
      this.cells[j] = cellOf((this.wavelengths[j] = wavelengths[j]));
      this.weights[j] = weight;
    }
  }
}

export class Transport {
  /** Photons that would leave if all directions were like the observer's, and the accounts. The direct beam is not in it. */
  readonly tally = new Float64Array(TALLY_LENGTH);
  /** A measure of the work done that is the same on every machine. */
  collisions = 0;
  /** What a photon in each bin is worth. It steers no path, and only sets the value that `emit` returns. */
  readonly worth = new Float64Array(BINS);
  private score = 0;
  private readonly continuum = new Walker(CONTINUUM_BIN_OF_CELL, Account.absorbed);
  private readonly line = new Walker(LINE_BIN_OF_CELL, Account.linesAbsorbed);
  private readonly lines: Bundle = {
    wavelengths: Float64Array.from(LINES, ({ keV }) => ELECTRON_KEV / keV),
    photons: new Float64Array(LINES.length * INDICES),
  };
  private readonly made = new Float64Array(2 * INDICES);
  private readonly ray = new Ray();
  private readonly aim = new Float64Array(3);

  constructor(
    private readonly medium: Medium,
    private readonly view: View,
    private readonly rng: Rng,
  ) {}

  /** Follows a bundle that leaves the source at a polar angle of this cosine. Returns the sum of the squares of what it gave. */
  emit(bundle: Bundle, cosine: number, weight: number): number {
    const { continuum } = this;
    this.score = 0;
    continuum.load(bundle, weight);
    continuum.position.fill(0);
    point(continuum.direction, cosine, this.rng);
    let firstMade = 0;
    while (this.fly(continuum)) {
      const column = this.observe(continuum);
      const made = this.fluoresce(column);
      firstMade ||= made;
      if (made > 0) this.followLines(SHOULDER_CHANCE * Math.min(1, made / firstMade));
      if (!this.scatter(continuum)) break;
    }
    return this.score;
  }

  private followLines(chance: number): void {
    const { line, rng } = this;
    if (rng.uniform() >= chance) return;
    line.load(this.lines, 1 / chance);
    line.position.set(this.continuum.position);
    point(line.direction, 2 * rng.uniform() - 1, rng);
    while (this.fly(line)) {
      this.observe(line);
      if (!this.scatter(line)) return;
    }
  }

  /** Moves to the next collision, if there is any gas ahead. */
  private fly(walker: Walker): boolean {
    const { position, direction, weights, cells, count } = walker;
    const { ray, rng } = this;
    this.medium.trace(position, direction, ray);
    const { column } = ray;
    if (!(column > 1e-30)) return false;
    let least = Infinity;
    let most = 0;
    for (let j = 0; j < count; j++) {
      least = Math.min(least, EXTINCTION[cells[j]]);
      most = Math.max(most, EXTINCTION[cells[j]]);
    }
    // The first flight is at times short, for the most opaque photon, and at times long, to reach a thick torus's far side.
    const isFirst = walker.firstWeight === 0;
    const choice = isFirst ? rng.below(3) : 0;
    const rate = choice === 0 ? least : choice === 1 ? most : least / 4;
    const depth = -Math.log1p(rng.uniform() * Math.expm1(-rate * column)) / rate;
    let density = flightDensity(least, depth, column);
    if (isFirst) density = (density + flightDensity(most, depth, column) + flightDensity(least / 4, depth, column)) / 3;
    for (let j = 0; j < count; j++) weights[j] *= Math.exp(-EXTINCTION[cells[j]] * depth) / density;
    const distance = ray.distanceTo(depth);
    for (let k = 0; k < 3; k++) position[k] += distance * direction[k];
    this.collisions++;
    return true;
  }

  /** Tallies what is absorbed here, and what scatters to the observer. Returns the column on the way out. */
  private observe(walker: Walker): number {
    const { wavelengths, weights, cells, photons, count, binOfCell } = walker;
    const { aim, ray, rng, tally, view } = this;
    const side = 2 * rng.uniform() - 1;
    point(aim, Math.sign(side) * view[0] + side * (view[1] - view[0]), rng);
    this.medium.trace(walker.position, aim, ray);
    const { column } = ray;
    const cosine = dot(aim, walker.direction);
    const account = walker.absorbedAccount * INDICES;
    for (let j = 0; j < count; j++) {
      const after = wavelengths[j] + 1 - cosine;
      const cell = cellOf(after);
      const depth = EXTINCTION[cell] * column;
      const seen =
        depth > 60 ? 0 : weights[j] * THOMSON_DEPTH * phase(wavelengths[j] / after, cosine) * Math.exp(-depth);
      const absorbed = weights[j] * ABSORPTION[cells[j]];
      const bin = binOfCell[cell] * INDICES;
      this.score += (seen * photons[j * INDICES + MIDDLE_INDEX] * this.worth[binOfCell[cell]]) ** 2;
      for (let k = 0; k < INDICES; k++) {
        tally[bin + k] += seen * photons[j * INDICES + k];
        tally[account + k] += absorbed * photons[j * INDICES + k];
      }
    }
    return column;
  }

  /** Makes this collision's line photons, and tallies those that leave straight. Returns a measure of their number. */
  private fluoresce(columnOut: number): number {
    const { weights, cells, photons, count } = this.continuum;
    const { made, lines, tally } = this;
    if (IRON[cells[count - 1]] === 0 && IRON[cells[0]] === 0) return 0;
    made.fill(0);
    for (let j = 0; j < count; j++) {
      const iron = weights[j] * IRON[cells[j]];
      const nickel = weights[j] * NICKEL[cells[j]];
      for (let k = 0; k < INDICES; k++) {
        made[k] += iron * photons[j * INDICES + k];
        made[INDICES + k] += nickel * photons[j * INDICES + k];
      }
    }
    for (let j = 0; j < LINES.length; j++) {
      const cell = cellOf(lines.wavelengths[j]);
      const escaping = Math.exp(-EXTINCTION[cell] * columnOut);
      for (let k = 0; k < INDICES; k++) {
        const own = (lines.photons[j * INDICES + k] = LINES[j].share * made[(LINES[j].isIron ? 0 : INDICES) + k]);
        tally[LINE_BIN_OF_CELL[cell] * INDICES + k] += escaping * own;
        tally[Account.linesMade * INDICES + k] += own;
      }
      this.score += (escaping * lines.photons[j * INDICES + MIDDLE_INDEX] * this.worth[LINE_BIN_OF_CELL[cell]]) ** 2;
    }
    return made[0];
  }

  /** Turns the path as its middle photon would be turned, unless it loses at roulette. */
  private scatter(walker: Walker): boolean {
    const { wavelengths, weights, cells, count, direction } = walker;
    const { aim, rng } = this;
    let largest = 0;
    let ahead = 0; // the largest weight that would also scatter at the next collision
    for (let j = 0; j < count; j++) {
      largest = Math.max(largest, weights[j]);
      ahead = Math.max(ahead, weights[j] * (1 - ABSORPTION[cells[j]] / EXTINCTION[cells[j]]));
    }
    walker.firstWeight ||= largest;
    const chance = Math.min(1, ahead / (ROULETTE_BELOW * walker.firstWeight));
    if (!(rng.uniform() < chance)) return false;

    const pilot = wavelengths[count >> 1];
    let cosine: number;
    let density: number;
    do {
      point(aim, 2 * rng.uniform() - 1, rng);
      cosine = dot(aim, direction);
      density = phase(pilot / (pilot + 1 - cosine), cosine);
    } while (1.5 * rng.uniform() > density);
    direction.set(aim);
    const scale = (THOMSON_DEPTH * kleinNishina(ELECTRON_KEV / pilot)) / (density * chance);
    for (let j = 0; j < count; j++) {
      const after = wavelengths[j] + 1 - cosine;
      weights[j] *= scale * phase(wavelengths[j] / after, cosine);
      cells[j] = cellOf((wavelengths[j] = after));
    }
    return true;
  }
}
