// Monte Carlo photon transport. One path carries a bundle of photons of neighbouring energies. Each photon has an
// importance weight that makes the shared path an unbiased draw for its energy, and counts for all photon indices at
// once. Three standard methods lower the variance: every flight is forced to end in the gas, absorption lowers the
// weights instead of ending the path, and every collision adds its expected contribution to the observer's tally.
import type { Rng } from "../../shared/numerics/random.js";
import { ELECTRON_KEV, kleinNishina, THOMSON_DEPTH } from "../../shared/xray/models/compton.js";
import * as gas from "./gas.js";
import { type Medium, Ray, type Vector3 } from "./media.js";

const { ABSORPTION, BINS, cellOf, CONTINUUM_BIN_OF_CELL, EXTINCTION, IRON, LINE_BIN_OF_CELL, LINES, NICKEL } = gas;

export const PHOTON_INDICES = [1, 1.5, 2, 2.5, 3] as const;
const INDEX_COUNT = PHOTON_INDICES.length;
/** The position in PHOTON_INDICES of the photon index at which the noise is measured. */
export const MIDDLE_INDEX = 2;

/**
 * After its energy bins, a tally has three totals, with which the tests check that photons are conserved: continuum
 * photons absorbed, line photons absorbed, and line photons emitted.
 */
export const Account = { absorbed: BINS, linesAbsorbed: BINS + 1, linesMade: BINS + 2 } as const;
/** A tally is indexed by [bin or account × the number of photon indices + the photon index's position]. */
export const TALLY_LENGTH = (BINS + 3) * INDEX_COUNT;

/** A path whose weight has fallen below this share of its weight at the first collision plays Russian roulette. */
const ROULETTE_BELOW = 0.3;
/**
 * The probability of following the line photons of a path's first collision through further scatterings, which make the
 * Compton shoulder. Line photons that escape without scattering are always tallied.
 */
const SHOULDER_CHANCE = 0.5;

/** No light is tallied from behind a larger optical depth. */
const MAX_ESCAPE_DEPTH = 60;

/** Photons of neighbouring energies that share a path. */
export interface Bundle {
  /** In Compton wavelengths. */
  readonly wavelengths: Float64Array;
  /** How many photons each stands for, by photon and then by photon index. */
  readonly photons: Float64Array;
}

/** The range of |cos(inclination)| over which the observer is averaged, on both sides of the equator. */
export type View = readonly [minCosine: number, maxCosine: number];

/** The Klein-Nishina 4π dσ/dΩ in Thomson cross-sections. `ratio` is the energy after scattering over that before. */
const phaseFunction = (ratio: number, cosine: number): number =>
  0.75 * ratio * (ratio * (ratio - 1 + cosine * cosine) + 1);

/** Sets `direction` to a unit vector with this z component and a random azimuth. */
function drawDirection(direction: Vector3, z: number, rng: Rng): void {
  const sine = Math.sqrt(1 - z * z);
  const azimuth = 2 * Math.PI * rng.uniform();
  direction[0] = sine * Math.cos(azimuth);
  direction[1] = sine * Math.sin(azimuth);
  direction[2] = z;
}

const dot = (a: Vector3, b: Vector3): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** The probability density at `depth` of an exponential distribution that is truncated at `column`. */
const flightDensity = (rate: number, depth: number, column: number): number =>
  (rate * Math.exp(-rate * depth)) / -Math.expm1(-rate * column);

/** The state of a bundle of photons on its path. */
class BundleState {
  readonly position = new Float64Array(3);
  readonly direction = new Float64Array(3);
  readonly wavelengths = new Float64Array(gas.CONTINUUM_BINS);
  /**
   * Before a flight, the share of each photon that sets out. After a flight, the share that arrives, per unit of column
   * density.
   */
  readonly weights = new Float64Array(gas.CONTINUUM_BINS);
  readonly cells = new Int32Array(gas.CONTINUUM_BINS);
  photons: Float64Array = new Float64Array(0);
  count = 0;
  /** The largest weight at the first collision, or 0 until the path has scattered. */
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
      this.wavelengths[j] = wavelengths[j];
      this.cells[j] = cellOf(wavelengths[j]);
      this.weights[j] = weight;
    }
  }
}

export class Transport {
  /**
   * The photons that would escape if every direction looked like the observer's, and then the accounts. The direct beam
   * is not included.
   */
  readonly tally = new Float64Array(TALLY_LENGTH);
  /** A measure of the work done that is the same on every machine. */
  collisions = 0;
  /** The weight of each bin in the score that `emit` returns. The weights do not affect any path. */
  readonly binImportance = new Float64Array(BINS);
  private score = 0;
  private readonly continuum = new BundleState(CONTINUUM_BIN_OF_CELL, Account.absorbed);
  private readonly line = new BundleState(LINE_BIN_OF_CELL, Account.linesAbsorbed);
  private readonly lines: Bundle = {
    wavelengths: Float64Array.from(LINES, ({ keV }) => ELECTRON_KEV / keV),
    photons: new Float64Array(LINES.length * INDEX_COUNT),
  };
  /** The K photons emitted at the current collision: iron's for each photon index, and then nickel's. */
  private readonly fluorescence = new Float64Array(2 * INDEX_COUNT);
  private readonly ray = new Ray();
  private readonly trialDirection = new Float64Array(3);

  constructor(
    private readonly medium: Medium,
    private readonly view: View,
    private readonly rng: Rng,
  ) {}

  /**
   * Follows a bundle that leaves the source at a polar angle of this cosine. Returns the path's score: the sum of the
   * squares of its contributions to the tally, each weighted by `binImportance`.
   */
  emit(bundle: Bundle, cosine: number, weight: number): number {
    const { continuum } = this;
    this.score = 0;
    continuum.load(bundle, weight);
    continuum.position.fill(0);
    drawDirection(continuum.direction, cosine, this.rng);
    let firstIronPhotons = 0;
    while (this.fly(continuum)) {
      const column = this.observe(continuum);
      const ironPhotons = this.fluoresce(column);
      firstIronPhotons ||= ironPhotons;
      if (ironPhotons > 0) this.followLines(SHOULDER_CHANCE * Math.min(1, ironPhotons / firstIronPhotons));
      if (!this.scatter(continuum)) break;
    }
    return this.score;
  }

  private followLines(chance: number): void {
    const { line, rng } = this;
    if (rng.uniform() >= chance) return;
    line.load(this.lines, 1 / chance);
    line.position.set(this.continuum.position);
    drawDirection(line.direction, 2 * rng.uniform() - 1, rng);
    while (this.fly(line)) {
      this.observe(line);
      if (!this.scatter(line)) return;
    }
  }

  /** Moves the bundle to its next collision. Returns false if there is no gas ahead. */
  private fly(state: BundleState): boolean {
    const { position, direction, weights, cells, count } = state;
    const { ray, rng } = this;
    this.medium.trace(position, direction, ray);
    const { column } = ray;
    if (!(column > 1e-30)) return false;
    let minExtinction = Infinity;
    let maxExtinction = 0;
    for (let j = 0; j < count; j++) {
      minExtinction = Math.min(minExtinction, EXTINCTION[cells[j]]);
      maxExtinction = Math.max(maxExtinction, EXTINCTION[cells[j]]);
    }
    // The first flight's length is drawn from a mixture of three exponentials: one for the least absorbed photon, a
    // short one for the most absorbed, and a long one that reaches the far side of a thick torus.
    const isFirst = state.firstWeight === 0;
    let rate = minExtinction;
    if (isFirst) {
      const choice = rng.below(3);
      if (choice === 1) rate = maxExtinction;
      else if (choice === 2) rate = minExtinction / 4;
    }
    const depth = -Math.log1p(rng.uniform() * Math.expm1(-rate * column)) / rate;
    let density = flightDensity(minExtinction, depth, column);
    if (isFirst)
      density =
        (density + flightDensity(maxExtinction, depth, column) + flightDensity(minExtinction / 4, depth, column)) / 3;
    for (let j = 0; j < count; j++) weights[j] *= Math.exp(-EXTINCTION[cells[j]] * depth) / density;
    const distance = ray.distanceTo(depth);
    for (let k = 0; k < 3; k++) position[k] += distance * direction[k];
    this.collisions++;
    return true;
  }

  /**
   * Tallies the photons that are absorbed here, and those that scatter to the observer. Returns the column density
   * between here and the observer.
   */
  private observe(state: BundleState): number {
    const { wavelengths, weights, cells, photons, count, binOfCell } = state;
    const { trialDirection, ray, rng, tally, view } = this;
    const side = 2 * rng.uniform() - 1;
    drawDirection(trialDirection, Math.sign(side) * view[0] + side * (view[1] - view[0]), rng);
    this.medium.trace(state.position, trialDirection, ray);
    const { column } = ray;
    const cosine = dot(trialDirection, state.direction);
    const account = state.absorbedAccount * INDEX_COUNT;
    for (let j = 0; j < count; j++) {
      const scatteredWavelength = wavelengths[j] + 1 - cosine;
      const cell = cellOf(scatteredWavelength);
      const depth = EXTINCTION[cell] * column;
      const observed =
        depth > MAX_ESCAPE_DEPTH
          ? 0
          : weights[j] * THOMSON_DEPTH * phaseFunction(wavelengths[j] / scatteredWavelength, cosine) * Math.exp(-depth);
      const absorbed = weights[j] * ABSORPTION[cells[j]];
      const bin = binOfCell[cell] * INDEX_COUNT;
      this.score += (observed * photons[j * INDEX_COUNT + MIDDLE_INDEX] * this.binImportance[binOfCell[cell]]) ** 2;
      for (let k = 0; k < INDEX_COUNT; k++) {
        tally[bin + k] += observed * photons[j * INDEX_COUNT + k];
        tally[account + k] += absorbed * photons[j * INDEX_COUNT + k];
      }
    }
    return column;
  }

  /**
   * Emits this collision's line photons, and tallies those that escape without scattering. Returns the number of iron
   * photons for the first photon index.
   */
  private fluoresce(columnOut: number): number {
    const { weights, cells, photons, count } = this.continuum;
    const { fluorescence, lines, tally } = this;
    if (IRON[cells[count - 1]] === 0 && IRON[cells[0]] === 0) return 0;
    fluorescence.fill(0);
    for (let j = 0; j < count; j++) {
      const iron = weights[j] * IRON[cells[j]];
      const nickel = weights[j] * NICKEL[cells[j]];
      for (let k = 0; k < INDEX_COUNT; k++) {
        fluorescence[k] += iron * photons[j * INDEX_COUNT + k];
        fluorescence[INDEX_COUNT + k] += nickel * photons[j * INDEX_COUNT + k];
      }
    }
    for (let j = 0; j < LINES.length; j++) {
      const cell = cellOf(lines.wavelengths[j]);
      const escaping = Math.exp(-EXTINCTION[cell] * columnOut);
      for (let k = 0; k < INDEX_COUNT; k++) {
        const linePhotons = LINES[j].share * fluorescence[(LINES[j].isIron ? 0 : INDEX_COUNT) + k];
        lines.photons[j * INDEX_COUNT + k] = linePhotons;
        tally[LINE_BIN_OF_CELL[cell] * INDEX_COUNT + k] += escaping * linePhotons;
        tally[Account.linesMade * INDEX_COUNT + k] += linePhotons;
      }
      this.score +=
        (escaping * lines.photons[j * INDEX_COUNT + MIDDLE_INDEX] * this.binImportance[LINE_BIN_OF_CELL[cell]]) ** 2;
    }
    return fluorescence[0];
  }

  /**
   * Plays Russian roulette, and returns false if the path ends. Otherwise draws a new direction from the Klein-Nishina
   * distribution of the bundle's middle photon, and corrects the other photons' weights.
   */
  private scatter(state: BundleState): boolean {
    const { wavelengths, weights, cells, count, direction } = state;
    const { trialDirection, rng } = this;
    let maxWeight = 0;
    let maxSurvivingWeight = 0; // the largest weight that would also scatter at the next collision
    for (let j = 0; j < count; j++) {
      maxWeight = Math.max(maxWeight, weights[j]);
      maxSurvivingWeight = Math.max(maxSurvivingWeight, weights[j] * (1 - ABSORPTION[cells[j]] / EXTINCTION[cells[j]]));
    }
    state.firstWeight ||= maxWeight;
    const chance = Math.min(1, maxSurvivingWeight / (ROULETTE_BELOW * state.firstWeight));
    if (!(rng.uniform() < chance)) return false;

    const middleWavelength = wavelengths[count >> 1];
    let cosine: number;
    let density: number;
    do {
      drawDirection(trialDirection, 2 * rng.uniform() - 1, rng);
      cosine = dot(trialDirection, direction);
      density = phaseFunction(middleWavelength / (middleWavelength + 1 - cosine), cosine);
    } while (1.5 * rng.uniform() > density);
    direction.set(trialDirection);
    const scale = (THOMSON_DEPTH * kleinNishina(ELECTRON_KEV / middleWavelength)) / (density * chance);
    for (let j = 0; j < count; j++) {
      const scatteredWavelength = wavelengths[j] + 1 - cosine;
      weights[j] *= scale * phaseFunction(wavelengths[j] / scatteredWavelength, cosine);
      wavelengths[j] = scatteredWavelength;
      cells[j] = cellOf(scatteredWavelength);
    }
    return true;
  }
}
