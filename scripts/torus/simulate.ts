// The reprocessed spectrum of one medium: bands of energy are run in batches, each as often as the noise asks.
import { countBelow, sum } from "../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../shared/numerics/random.js";
import { ELECTRON_KEV } from "../../shared/xray/models/compton.js";
import { extinction, incident } from "../../shared/xray/models/torus-physics.js";
import { BINS, CONTINUUM_BINS, CONTINUUM_EDGES_KEV as EDGES, LINE_EDGES_KEV } from "./gas.js";
import type { Medium } from "./media.js";
import { type Bundle, MIDDLE_INDEX, PHOTON_INDICES, TALLY_LENGTH, Transport, type View } from "./transport.js";

const INDICES = PHOTON_INDICES.length;
/** Photons between two of these energies share their paths. */
const BAND_KEV = [0.25, 0.6, 1.1, 2, 3.2, 5, 7.1, 12, 40, 130];
/** A bundle has one photon in each bin of its band, at one of this many places in the bin. */
const PLACES = 64;
const PATHS_PER_BATCH = 4 * PLACES;
const FIRST_BATCHES = 6;
const STRATA = 40;
const EVEN_SHARE = 0.25;
/** Noise is judged up to this energy, against the spectrum plus this share of the incident one. */
const JUDGED_KEV = 250;
const FAINTEST = 1e-5;
/** A CCD's resolution at the iron line. */
const RESOLUTION_KEV = 0.13;

function bundleOf(firstBin: number, endBin: number, place: number): Bundle {
  const [wavelengths, photons]: number[][] = [[], []];
  for (let bin = firstBin; bin < endBin; bin++) {
    const logWidth = Math.log(EDGES[bin + 1] / EDGES[bin]);
    const keV = EDGES[bin] * Math.exp((logWidth * (place + 0.5)) / PLACES);
    wavelengths.push(ELECTRON_KEV / keV);
    photons.push(...PHOTON_INDICES.map((index) => incident(keV, index) * keV * logWidth));
  }
  return { wavelengths: Float64Array.from(wavelengths), photons: Float64Array.from(photons) };
}

const borders = [0, ...BAND_KEV.map((keV) => countBelow(EDGES, keV)), CONTINUUM_BINS];
const BANDS = borders
  .slice(1)
  .map((end, band) => Array.from({ length: PLACES }, (_, place) => bundleOf(borders[band], end, place)));

/** The source's photons in each bin of the continuum, by bin and then by photon index. */
export const EMITTED = Float64Array.from(
  BANDS.flatMap((bundles) =>
    Array.from(bundles[0].photons, (_, i) => bundles.reduce((total, { photons }) => total + photons[i], 0) / PLACES),
  ),
);

export const CENTRES_KEV = EDGES.slice(1).map((hi, bin) => Math.sqrt(hi * EDGES[bin]));
const CENTRE_EXTINCTION = extinction(CENTRES_KEV);

/**
 * The cumulative chances of even strata in cos θ. Noise is least if each goes as the root mean square of what its
 * paths give. A share stays even, so that no weight is large.
 */
function directionChances(scores: Float64Array, paths: Float64Array): Float64Array {
  const wanted = scores.map((score, stratum) => Math.sqrt(score / Math.max(paths[stratum], 1)));
  const total = sum(wanted);
  const shares = wanted.map((own) => (total > 0 ? (1 - EVEN_SHARE) * (own / total) : 0) + EVEN_SHARE / STRATA);
  const whole = sum(shares);
  let cumulative = 0;
  return Float64Array.of(0, ...shares.map((own) => (cumulative += own / whole)));
}

export interface Simulation {
  readonly medium: Medium;
  readonly view: View;
  readonly seed: number;
  /** With the seed, the band and the batch, it keys the random numbers. */
  readonly cell: number;
  /** The relative standard error to reach in every bin. */
  readonly noise: number;
  /** The column of the direct beam, in 1e22 cm⁻², whose light counts when noise is judged. */
  readonly directColumn: number;
  /** It ends after this much work, whatever the noise. */
  readonly mostCollisions: number;
}

/** What each bin's error is measured against, for a photon index of 2: all the light that a CCD would see with it. */
function yardsticks(means: Float64Array, directColumn: number): Float64Array {
  const continuum = CENTRES_KEV.map((keV, bin) => {
    const share = Math.exp(-directColumn * CENTRE_EXTINCTION[bin]) + FAINTEST;
    return keV > JUDGED_KEV ? Infinity : means[bin] + share * EMITTED[bin * INDICES + MIDDLE_INDEX];
  });
  const centres = LINE_EDGES_KEV.slice(1).map((hi, bin) => (hi + LINE_EDGES_KEV[bin]) / 2);
  const lines = centres.map((keV, own) => {
    const under = countBelow(EDGES, keV) - 1;
    const width = Math.max(RESOLUTION_KEV, LINE_EDGES_KEV[own + 1] - LINE_EDGES_KEV[own]);
    return centres.reduce(
      (total, other, bin) => total + (Math.abs(other - keV) < RESOLUTION_KEV / 2 ? means[CONTINUUM_BINS + bin] : 0),
      (continuum[under] * width) / (EDGES[under + 1] - EDGES[under]),
    );
  });
  return Float64Array.of(...continuum, ...lines);
}

/** The tally of transport.ts, for a source whose norm is 1. */
export function simulate({ medium, view, seed, cell, noise, directColumn, mostCollisions }: Simulation): Float64Array {
  const rng = new Rng(seed, Purpose.simulate);
  const transport = new Transport(medium, view, rng);
  const bands = BANDS.map((bundles, band) => ({
    bundles,
    band,
    batches: 0,
    scores: new Float64Array(STRATA),
    paths: new Float64Array(STRATA),
    sums: new Float64Array(TALLY_LENGTH),
    squares: new Float64Array(BINS),
  }));

  function run(own: (typeof bands)[number], batches: number): void {
    const { bundles, band, scores, paths, sums, squares } = own;
    const chances = directionChances(scores, paths);
    const { tally } = transport;
    for (const end = own.batches + batches; own.batches < end; own.batches++) {
      rng.jumpTo((cell * bands.length + band) * 2 ** 24 + own.batches);
      tally.fill(0);
      for (let path = 0; path < PATHS_PER_BATCH; path++) {
        const drawn = ((path + rng.uniform()) / PATHS_PER_BATCH) * chances[STRATA];
        const stratum = countBelow(chances, drawn) - 1;
        const weight = 1 / (STRATA * (chances[stratum + 1] - chances[stratum]) * PATHS_PER_BATCH);
        const cosine = (2 * (stratum + rng.uniform())) / STRATA - 1;
        // An odd stride visits every place, and the batch's number turns which of them a direction gets.
        scores[stratum] += transport.emit(bundles[(27 * path + own.batches) % PLACES], cosine, weight) / weight ** 2;
        paths[stratum]++;
      }
      for (let i = 0; i < TALLY_LENGTH; i++) sums[i] += tally[i];
      for (let bin = 0; bin < BINS; bin++) squares[bin] += tally[bin * INDICES + MIDDLE_INDEX] ** 2;
    }
  }

  const meanOf = (i: number): number => bands.reduce((total, { sums, batches }) => total + sums[i] / batches, 0);
  function judge(): Float64Array {
    const means = new Float64Array(BINS).map((_, bin) => meanOf(bin * INDICES + MIDDLE_INDEX));
    const scale = yardsticks(means, directColumn);
    transport.worth.set(scale.map((own) => 1 / own));
    return scale;
  }

  for (const band of bands) run(band, 1);
  judge();
  for (const band of bands) run(band, FIRST_BATCHES - 1);
  while (transport.collisions < mostCollisions) {
    const scale = judge();
    const variances = bands.map(({ sums, squares, batches }) =>
      squares.map(
        (square, bin) =>
          (square / batches - (sums[bin * INDICES + MIDDLE_INDEX] / batches) ** 2) / (batches - 1) / scale[bin] ** 2,
      ),
    );
    const isNoisy = scale.map((_, bin) => Number(variances.reduce((total, own) => total + own[bin], 0) > noise ** 2));
    // One more batch lowers a band's variance by that variance over its number of batches.
    const gains = bands.map(
      ({ batches }, band) => variances[band].reduce((total, own, bin) => total + own * isNoisy[bin], 0) / batches,
    );
    const best = Math.max(...gains);
    if (!(best > 0)) break;
    const band = bands[gains.indexOf(best)];
    run(band, Math.ceil(band.batches / 4));
  }
  return new Float64Array(TALLY_LENGTH).map((_, i) => meanOf(i));
}
