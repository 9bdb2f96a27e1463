// Backgrounds from principal components (Simmonds et al. 2018): counts = 10^level × (10^(mean + Σ a V) - 1), and lines.
import { extent, sum } from "../../numerics/arrays.js";
import { symmetricEigen } from "../../numerics/eigen.js";
import type { PcaTemplate } from "../data/pca-template.js";
import { addLines, type LineRules } from "./lines.js";
import { type Channels, type Continuum, fitShape, parameterCount, type ShapeFit } from "./shape-fit.js";

/** As in BXA: up to ten lines, each of which must gain AIC's 2 for each of its three parameters. */
const LINE_RULES: LineRules = { maxLines: 10, minGain: 6, minSigmaChannels: 2 / 3, maxSigmaFraction: 1 };
/**
 * The components can make the shape s negative. So s is replaced by (s + √(s² + f²)) / 2, which is always positive,
 * with f this fraction of the template's mean shape.
 */
const SOFT_FLOOR_FRACTION = 0.002;

/**
 * The continuum with the first `count` components. A channel beyond the template has the shape of the template's
 * nearest channel. The parameters are ln(level), an extra ln(level) for each side that has such channels, and then
 * the components' coefficients.
 */
function pcaContinuum({ ilo, ihi, mean, components }: PcaTemplate, positions: Int32Array, count: number): Continuum {
  const [firstPosition, lastPosition] = extent(positions);
  const [below, above] = [firstPosition < ilo, lastPosition >= ihi].map(Number);
  const size = 1 + below + above + count;
  const floor = (SOFT_FLOOR_FRACTION * Math.LN10 * sum(mean)) / mean.length;
  return {
    size,
    runLength: size,
    first: new Int32Array(positions.length),
    stiffness: 0,
    evaluate(parameters, counts, slopes) {
      const offset = size - count;
      positions.forEach((position, c) => {
        const row = Math.min(Math.max(position, ilo), ihi - 1) - ilo;
        // The index of the parameter with this channel's extra level, or 0 within the template.
        let side = 0;
        if (position < ilo) side = 1;
        else if (position >= ihi) side = 1 + below;
        let y = mean[row];
        for (let k = 0; k < count; k++) y += parameters[offset + k] * components[k][row];
        const raw = Math.expm1(Math.LN10 * y);
        const root = Math.sqrt(raw * raw + floor * floor);
        const level = Math.exp(parameters[0] + (side && parameters[side]));
        // For a negative `raw`, the second form is equal to raw + root, but does not lose digits.
        counts[c] = (level * (raw > 0 ? raw + root : (floor * floor) / (root - raw))) / 2;
        slopes[c * size] = counts[c];
        slopes[c * size + side] = counts[c];
        for (let k = 0; k < count; k++)
          slopes[c * size + offset + k] = ((counts[c] * Math.LN10 * (raw + 1)) / root) * components[k][row];
      });
    },
  };
}

/**
 * Fits the first 0, 1, 2, … components, keeps the number with the lowest AIC, and then adds lines. `positions` has
 * each channel's index in the detector, from 0.
 */
export function fitPca(
  channels: Channels,
  template: PcaTemplate,
  positions: Int32Array,
): ShapeFit & { components: number } {
  const total = sum(channels.counts);
  const continuum = pcaContinuum(template, positions, 0);
  const parameters = new Float64Array(continuum.size);
  const expected = new Float64Array(positions.length);
  continuum.evaluate(parameters, expected, new Float64Array(positions.length * continuum.size));
  parameters[0] = Math.log(Math.max(total, 0.5) / sum(expected));
  if (total === 0)
    return {
      continuum,
      parameters,
      lines: [],
      expected: expected.map((counts) => counts * Math.exp(parameters[0])),
      statistic: 1,
      components: 0,
    };
  const fits = [fitShape(channels, { continuum, parameters, lines: [] })];
  for (let count = 1; count <= Math.min(template.components.length, total / 2); count++)
    fits.push(
      fitShape(channels, {
        continuum: pcaContinuum(template, positions, count),
        parameters: Float64Array.of(...fits[count - 1].parameters, 0),
        lines: [],
      }),
    );
  const aics = fits.map((fit) => fit.statistic + 2 * parameterCount(fit));
  const components = aics.indexOf(Math.min(...aics));
  return { ...addLines(channels, fits[components], LINE_RULES), components };
}

export interface TrainedTemplate extends PcaTemplate {
  /** The singular values, each spectrum's score on each component, and the extremes in each channel. */
  readonly values: readonly number[];
  readonly scores: readonly (readonly number[])[];
  readonly lo: Float64Array;
  readonly hi: Float64Array;
}

/** Finds up to `maxComponents` principal components. Every spectrum must have counts between `ilo` and `ihi`. */
export function trainPca(
  spectra: readonly Float64Array[],
  ilo: number,
  ihi: number,
  maxComponents: number,
): TrainedTemplate {
  const rows = spectra.map((spectrum) => {
    const total = sum(spectrum.subarray(ilo, ihi));
    return spectrum.subarray(ilo, ihi).map((counts) => Math.log10(1 + counts / total));
  });
  const perChannel = (summarize: (values: number[]) => number): Float64Array =>
    rows[0].map((_, c) => summarize(rows.map((row) => row[c])));
  const mean = perChannel((values) => sum(values) / values.length);
  const centred = rows.map((row) => row.map((value, c) => value - mean[c]));
  // There are usually fewer spectra than channels, so diagonalise the spectra's Gram matrix. Its eigenvectors are the
  // left singular vectors.
  const gram = new Float64Array(rows.length ** 2);
  for (let i = 0; i < rows.length; i++) {
    for (let j = 0; j <= i; j++) {
      let total = 0;
      for (let c = 0; c < mean.length; c++) total += centred[i][c] * centred[j][c];
      gram[i * rows.length + j] = gram[j * rows.length + i] = total;
    }
  }
  const eigen = symmetricEigen(gram, rows.length);
  const largestEigenvalue = Math.max(...eigen.values);
  const kept = [...eigen.values.keys()]
    .filter((k) => eigen.values[k] > 1e-12 * largestEigenvalue)
    .sort((a, b) => eigen.values[b] - eigen.values[a])
    .slice(0, maxComponents);
  const values = kept.map((k) => Math.sqrt(eigen.values[k]));
  return {
    ilo,
    ihi,
    mean,
    values,
    lo: perChannel((channelValues) => extent(channelValues)[0]),
    hi: perChannel((channelValues) => extent(channelValues)[1]),
    components: kept.map((k, n) =>
      mean.map((_, c) => sum(centred.map((row, i) => row[c] * eigen.vectors[k][i])) / values[n]),
    ),
    scores: rows.map((_, i) => kept.map((k) => eigen.vectors[k][i])),
  };
}
