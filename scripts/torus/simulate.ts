// Simulates the reprocessed spectrum of one medium. The source's energies are split into bands, and each band is run in
// batches of paths until the noise is low enough.
import { countBelow, sum } from "../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../shared/numerics/random.js";
import { ELECTRON_KEV } from "../../shared/xray/models/compton.js";
import { extinction, incident } from "../../shared/xray/models/torus-physics.js";
import { BINS, CONTINUUM_BINS, CONTINUUM_EDGES_KEV as EDGES, LINE_EDGES_KEV } from "./gas.js";
import type { Medium } from "./media.js";
import { type Bundle, MIDDLE_INDEX, PHOTON_INDICES, TALLY_LENGTH, Transport, type View } from "./transport.js";

const INDEX_COUNT = PHOTON_INDICES.length;
/** The borders of the bands. The photons of one band share their paths. */
const BAND_BORDERS_KEV = [0.25, 0.6, 1.1, 2, 3.2, 5, 7.1, 12, 40, 130];
/** A bundle has one photon in each bin of its band, at one of this many evenly spaced positions within the bin. */
const POSITIONS_PER_BIN = 64;
const PATHS_PER_BATCH = 4 * POSITIONS_PER_BIN;
/** Every band gets this many batches before its noise decides how many more it needs. */
const MIN_BATCHES = 6;
/** The directions from the source are split into this many strata of equal width in cos θ. */
const STRATA = 40;
/** This share of the paths is spread evenly over the strata, so that no path has a large weight. */
const EVEN_SHARE = 0.25;
/** Noise above this energy is ignored. */
const MAX_NOISE_KEV = 250;
/** Noise is measured relative to the emerging spectrum plus this share of the incident one. */
const NOISE_FLOOR_SHARE = 1e-5;
/** A CCD's resolution at the iron line. */
const RESOLUTION_KEV = 0.13;

function bundleOf(firstBin: number, endBin: number, position: number): Bundle {
  const wavelengths: number[] = [];
  const photons: number[] = [];
  for (let bin = firstBin; bin < endBin; bin++) {
    const logWidth = Math.log(EDGES[bin + 1] / EDGES[bin]);
    const keV = EDGES[bin] * Math.exp((logWidth * (position + 0.5)) / POSITIONS_PER_BIN);
    wavelengths.push(ELECTRON_KEV / keV);
    photons.push(...PHOTON_INDICES.map((index) => incident(keV, index) * keV * logWidth));
  }
  return { wavelengths: Float64Array.from(wavelengths), photons: Float64Array.from(photons) };
}

const borders = [0, ...BAND_BORDERS_KEV.map((keV) => countBelow(EDGES, keV)), CONTINUUM_BINS];
const BANDS = borders
  .slice(1)
  .map((end, band) =>
    Array.from({ length: POSITIONS_PER_BIN }, (_, position) => bundleOf(borders[band], end, position)),
  );

/** The source's photons in each bin of the continuum, by bin and then by photon index. */
export const EMITTED = Float64Array.from(
  BANDS.flatMap((bundles) =>
    Array.from(
      bundles[0].photons,
      (_, i) => bundles.reduce((total, { photons }) => total + photons[i], 0) / POSITIONS_PER_BIN,
    ),
  ),
);

export const CENTRES_KEV = EDGES.slice(1).map((hi, bin) => Math.sqrt(hi * EDGES[bin]));
const CENTRE_EXTINCTION = extinction(CENTRES_KEV);

/**
 * The cumulative probabilities with which the strata are drawn. The noise is lowest if a stratum's probability is
 * proportional to the root mean square of its paths' contributions.
 */
function stratumCdf(scores: Float64Array, paths: Float64Array): Float64Array {
  const rmsScores = scores.map((score, stratum) => Math.sqrt(score / Math.max(paths[stratum], 1)));
  const total = sum(rmsScores);
  const shares = rmsScores.map((rms) => (total > 0 ? (1 - EVEN_SHARE) * (rms / total) : 0) + EVEN_SHARE / STRATA);
  const shareSum = sum(shares);
  const cumulative = new Float64Array(shares.length + 1);
  shares.forEach((share, stratum) => (cumulative[stratum + 1] = cumulative[stratum] + share / shareSum));
  return cumulative;
}

export interface Simulation {
  readonly medium: Medium;
  readonly view: View;
  readonly seed: number;
  /** Selects the stream of random numbers, together with the seed, the band and the batch. */
  readonly cell: number;
  /** The relative standard error to reach in every bin. */
  readonly noise: number;
  /**
   * The column density in front of the direct beam, in 1e22 cm⁻². Noise is relative to a spectrum that includes the
   * beam.
   */
  readonly directColumn: number;
  /** The simulation stops after this many collisions, whatever the noise. */
  readonly maxCollisions: number;
}

/**
 * The photons to which each bin's error is compared, for a photon index of 2: all the light that a CCD could not tell
 * from the bin's, including the direct beam and, for a line, the continuum under it.
 */
function referencePhotons(means: Float64Array, directColumn: number): Float64Array {
  const continuum = CENTRES_KEV.map((keV, bin) => {
    const share = Math.exp(-directColumn * CENTRE_EXTINCTION[bin]) + NOISE_FLOOR_SHARE;
    return keV > MAX_NOISE_KEV ? Infinity : means[bin] + share * EMITTED[bin * INDEX_COUNT + MIDDLE_INDEX];
  });
  const centres = LINE_EDGES_KEV.slice(1).map((hi, bin) => (hi + LINE_EDGES_KEV[bin]) / 2);
  const lines = centres.map((keV, lineBin) => {
    const continuumBin = countBelow(EDGES, keV) - 1;
    const width = Math.max(RESOLUTION_KEV, LINE_EDGES_KEV[lineBin + 1] - LINE_EDGES_KEV[lineBin]);
    return centres.reduce(
      (total, other, bin) => total + (Math.abs(other - keV) < RESOLUTION_KEV / 2 ? means[CONTINUUM_BINS + bin] : 0),
      (continuum[continuumBin] * width) / (EDGES[continuumBin + 1] - EDGES[continuumBin]),
    );
  });
  return Float64Array.of(...continuum, ...lines);
}

/** Returns a tally, laid out as in transport.ts, for a source whose norm is 1. */
export function simulate({ medium, view, seed, cell, noise, directColumn, maxCollisions }: Simulation): Float64Array {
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

  function runBatches(state: (typeof bands)[number], batches: number): void {
    const { bundles, band, scores, paths, sums, squares } = state;
    const cdf = stratumCdf(scores, paths);
    const { tally } = transport;
    for (const end = state.batches + batches; state.batches < end; state.batches++) {
      rng.jumpTo((cell * bands.length + band) * 2 ** 24 + state.batches);
      tally.fill(0);
      for (let path = 0; path < PATHS_PER_BATCH; path++) {
        const drawn = ((path + rng.uniform()) / PATHS_PER_BATCH) * cdf[STRATA];
        const stratum = countBelow(cdf, drawn) - 1;
        const weight = 1 / (STRATA * (cdf[stratum + 1] - cdf[stratum]) * PATHS_PER_BATCH);
        const cosine = (2 * (stratum + rng.uniform())) / STRATA - 1;
        // An odd stride visits every position. Adding the batch's number varies which position a direction gets.
        scores[stratum] +=
          transport.emit(bundles[(27 * path + state.batches) % POSITIONS_PER_BIN], cosine, weight) / weight ** 2;
        paths[stratum]++;
      }
      for (let i = 0; i < TALLY_LENGTH; i++) sums[i] += tally[i];
      for (let bin = 0; bin < BINS; bin++) squares[bin] += tally[bin * INDEX_COUNT + MIDDLE_INDEX] ** 2;
    }
  }

  const meanOf = (i: number): number => bands.reduce((total, { sums, batches }) => total + sums[i] / batches, 0);
  /** Updates the transport's weight of each bin from the results so far, and returns the reference photons. */
  function updateImportance(): Float64Array {
    const means = new Float64Array(BINS).map((_, bin) => meanOf(bin * INDEX_COUNT + MIDDLE_INDEX));
    const reference = referencePhotons(means, directColumn);
    transport.binImportance.set(reference.map((photons) => 1 / photons));
    return reference;
  }

  for (const band of bands) runBatches(band, 1);
  updateImportance();
  for (const band of bands) runBatches(band, MIN_BATCHES - 1);
  while (transport.collisions < maxCollisions) {
    const reference = updateImportance();
    const variances = bands.map(({ sums, squares, batches }) =>
      squares.map(
        (square, bin) =>
          (square / batches - (sums[bin * INDEX_COUNT + MIDDLE_INDEX] / batches) ** 2) /
          (batches - 1) /
          reference[bin] ** 2,
      ),
    );
    const isNoisy = reference.map((_, bin) =>
      Number(variances.reduce((total, bandVariances) => total + bandVariances[bin], 0) > noise ** 2),
    );
    // One more batch lowers a band's variance by that variance over its number of batches.
    const gains = bands.map(
      ({ batches }, band) =>
        variances[band].reduce((total, variance, bin) => total + variance * isNoisy[bin], 0) / batches,
    );
    const maxGain = Math.max(...gains);
    if (!(maxGain > 0)) break;
    const band = bands[gains.indexOf(maxGain)];
    runBatches(band, Math.ceil(band.batches / 4));
  }
  return new Float64Array(TALLY_LENGTH).map((_, i) => meanOf(i));
}
