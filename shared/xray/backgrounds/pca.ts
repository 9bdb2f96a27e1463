// Backgrounds from principal components (Simmonds et al. 2018): counts = 10^level × (10^(mean + Σ a V) - 1), and lines.
import { extent, sum } from "../../numerics/arrays.js";
import { symmetricEigen } from "../../numerics/eigen.js";
import { withLines } from "./lines.js";
import { type Channels, type Continuum, fitShape, parameterCount, type ShapeFit } from "./shape-fit.js";

const LINES = { most: 10, cost: 6, narrowest: 2 / 3, widest: 1 };
/** Where the components would take the shape below 0, it is bent to stay above, within this share of its mean. */
const FLOOR = 0.002;

/** Of log10(1 + counts / total counts), in the detector's channels from position `ilo` up to `ihi`. */
export interface PcaTemplate {
  readonly ilo: number;
  readonly ihi: number;
  readonly mean: Float64Array;
  /** One for each component. */
  readonly components: readonly Float64Array[];
}

/** A channel beyond the template continues its nearest one, with a level of its own for each side. */
function pcaContinuum({ ilo, ihi, mean, components }: PcaTemplate, positions: Int32Array, count: number): Continuum {
  const [least, most] = extent(positions);
  const [below, above] = [least < ilo, most >= ihi].map(Number);
  const size = 1 + below + above + count;
  const floor = (FLOOR * Math.LN10 * sum(mean)) / mean.length;
  return {
    size,
    reach: size,
    first: new Int32Array(positions.length),
    stiffness: 0,
    evaluate(parameters, counts, slopes) {
      const offset = size - count;
      positions.forEach((position, c) => {
        const row = Math.min(Math.max(position, ilo), ihi - 1) - ilo;
        const side = position < ilo ? 1 : position >= ihi ? 1 + below : 0;
        let y = mean[row];
        for (let k = 0; k < count; k++) y += parameters[offset + k] * components[k][row];
        const raw = Math.expm1(Math.LN10 * y);
        const root = Math.sqrt(raw * raw + floor * floor);
        const level = Math.exp(parameters[0] + (side && parameters[side]));
        slopes[c * size] =
          slopes[c * size + side] =
          counts[c] =
            (level * (raw > 0 ? raw + root : (floor * floor) / (root - raw))) / 2;
        for (let k = 0; k < count; k++)
          slopes[c * size + offset + k] = ((counts[c] * Math.LN10 * (raw + 1)) / root) * components[k][row];
      });
    },
  };
}

/** `positions` has each channel's place in the detector, from 0. The first so many components are kept that AIC is least. */
export function fitPca(
  channels: Channels,
  template: PcaTemplate,
  positions: Int32Array,
): ShapeFit & { components: number } {
  const total = sum(channels.counts);
  const continuum = pcaContinuum(template, positions, 0);
  const [parameters, expected] = [new Float64Array(continuum.size), new Float64Array(positions.length)];
  continuum.evaluate(parameters, expected, new Float64Array(positions.length * continuum.size));
  parameters[0] = Math.log(Math.max(total, 0.5) / sum(expected));
  if (total === 0)
    return {
      continuum,
      parameters,
      lines: [],
      expected: expected.map((own) => own * Math.exp(parameters[0])),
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
  return { ...withLines(channels, fits[components], LINES), components };
}

export interface TrainedTemplate extends PcaTemplate {
  /** The singular values, each spectrum's score on each component, and the extremes in each channel. */
  readonly values: readonly number[];
  readonly scores: readonly (readonly number[])[];
  readonly lo: Float64Array;
  readonly hi: Float64Array;
}

/** At most `most` components of spectra that each have counts from `ilo` up to `ihi`. */
export function trainPca(spectra: readonly Float64Array[], ilo: number, ihi: number, most: number): TrainedTemplate {
  const rows = spectra.map((own) => {
    const total = sum(own.subarray(ilo, ihi));
    return own.subarray(ilo, ihi).map((counts) => Math.log10(1 + counts / total));
  });
  const across = (of: (values: number[]) => number): Float64Array =>
    rows[0].map((_, c) => of(rows.map((row) => row[c])));
  const mean = across((values) => sum(values) / values.length);
  const centred = rows.map((row) => row.map((own, c) => own - mean[c]));
  // The spectra's own Gram matrix has the left singular vectors, and is the smaller.
  const gram = new Float64Array(rows.length ** 2);
  for (let i = 0; i < rows.length; i++) {
    for (let j = 0; j <= i; j++) {
      let total = 0;
      for (let c = 0; c < mean.length; c++) total += centred[i][c] * centred[j][c];
      gram[i * rows.length + j] = gram[j * rows.length + i] = total;
    }
  }
  const eigen = symmetricEigen(gram, rows.length);
  const top = Math.max(...eigen.values);
  const kept = [...eigen.values.keys()]
    .filter((k) => eigen.values[k] > 1e-12 * top)
    .sort((a, b) => eigen.values[b] - eigen.values[a])
    .slice(0, most);
  const values = kept.map((k) => Math.sqrt(eigen.values[k]));
  return {
    ilo,
    ihi,
    mean,
    values,
    lo: across((own) => extent(own)[0]),
    hi: across((own) => extent(own)[1]),
    components: kept.map((k, n) =>
      mean.map((_, c) => sum(centred.map((row, i) => row[c] * eigen.vectors[k][i])) / values[n]),
    ),
    scores: rows.map((_, i) => kept.map((k) => eigen.vectors[k][i])),
  };
}
