// Reduces an image, its mask and its PSF to what the likelihood needs.
import { InputError, within } from "../../errors.js";
import { type Image, MAX_PIXELS } from "../../fits/image.js";
import type { Notices } from "../../notices.js";
import { extent, indices, pick, sum } from "../../numerics/arrays.js";
import { formatCount, formatNumber, plural } from "../../text.js";
import type { Named } from "../data/observation.js";
import type { FittedImage } from "../fit-description.js";
import type { DataEntry } from "../fit-file.js";
import type { DataScales } from "../models/component.js";
import type { StatisticName } from "../statistics/catalogue.js";
import { gridOf, overPixels } from "./pixel-grid.js";
import type { RegionShape } from "./regions.js";

/** Lighter parts of a PSF are dropped, so that no product with one is a denormal. */
const SMALLEST_SHARE = 1e-18;

export interface ImageObservation {
  readonly image: Named<Image>;
  readonly psf?: Named<Image>;
  readonly mask?: Named<Image | { readonly shapes: readonly RegionShape[] }>;
}

export interface PreparedImage {
  readonly fitted: Omit<FittedImage, "model">;
  readonly scales: NonNullable<DataScales["image"]>;
}

/** A pixel counts if its centre is in any included shape, or none is given, and in no excluded one. */
function allowedPixels({ image, mask }: ImageObservation, notices: Notices): (pixel: number) => boolean {
  if (!mask) return () => true;
  if ("pixels" in mask) {
    if (mask.width !== image.width || mask.height !== image.height)
      throw new InputError(
        `it is ${image.width} × ${image.height} pixels, but its mask ${mask.file} is ${mask.width} × ${mask.height}. Give a mask of its size.`,
      );
    return (pixel) => mask.pixels[pixel] > 0;
  }
  const isAllowed = new Uint8Array(image.pixels.length).fill(Number(mask.shapes.every(({ isExcluded }) => isExcluded)));
  let excludesAny = false;
  for (const { contains, isExcluded, coordinates } of mask.shapes.toSorted(
    (a, b) => Number(a.isExcluded) - Number(b.isExcluded),
  ))
    overPixels(gridOf(image, coordinates), (x, y) => Number(contains(x, y))).forEach((isIn, pixel) => {
      if (isIn) isAllowed[pixel] = Number(!isExcluded);
      if (isIn && isExcluded) excludesAny = true;
    });
  if (!excludesAny && mask.shapes.some(({ isExcluded }) => isExcluded))
    notices.warn(
      `${image.file}: what its mask excludes lies outside it. Check whether that is in image or physical coordinates.`,
    );
  return (pixel) => isAllowed[pixel] > 0;
}

/** How many of the PSF's pixels lie along one of the image's. */
function oversampling({ image, psf }: ImageObservation, notices: Notices): number {
  if (!psf) return 1;
  if (!image.pixelDeg || !psf.pixelDeg) {
    notices.note(`${psf.file}: its pixels are taken to be the size of the image's, as a header does not give both.`);
    return 1;
  }
  const ratio = image.pixelDeg / psf.pixelDeg;
  if (Math.abs(ratio / Math.round(ratio) - 1) > 0.01)
    throw new InputError(
      `its pixels are ${formatNumber(ratio, 4)} times the size of those of ${psf.file}. Bin the PSF like the image, or a whole number of times finer.`,
    );
  if (ratio > 1.5)
    notices.note(`${psf.file}: its pixels are ${Math.round(ratio)} times finer, and so is the model's grid.`);
  return Math.round(ratio);
}

type Tap = { readonly dx: number; readonly dy: number; readonly weight: number };

/** What an image's pixel takes from the model's pixels, by their offsets from the first of those that it covers. */
function tapsOf({ psf }: ImageObservation, fineness: number, centre: DataEntry["psf_centre"], notices: Notices): Tap[] {
  if (!psf) return [{ dx: 0, dy: 0, weight: 1 }];
  const { width, height, pixels } = psf;
  const [[least, most], total] = [extent(pixels), sum(pixels)];
  if (least < 0 || !(total > 0 && total < Infinity))
    throw new InputError(
      `the PSF ${psf.file} has values from ${least} to ${most} that sum to ${total}. None may be negative or missing, nor all 0.`,
    );
  const peak = pixels.indexOf(most);
  const [x0, y0] = centre ?? [(peak % width) + 1, Math.floor(peak / width) + 1];
  if (x0 > width || y0 > height)
    throw new InputError(`psf_centre lies outside the ${width} × ${height} pixels of ${psf.file}.`);
  notices.note(
    `${psf.file}: the PSF is scaled to a sum of 1, and centred on ${centre ? "" : "its brightest "}pixel (${x0}, ${y0}).`,
  );
  const wide = width + fineness - 1;
  const weights = new Float64Array(wide * (height + fineness - 1));
  pixels.forEach((value, at) => {
    const mirrored = (height - 1 - Math.floor(at / width)) * wide + width - 1 - (at % width);
    for (let part = 0; part < fineness ** 2; part++)
      weights[mirrored + Math.floor(part / fineness) * wide + (part % fineness)] += value / total / fineness ** 2;
  });
  return Array.from(weights, (weight, at) => ({
    dx: (at % wide) + x0 - width,
    dy: Math.floor(at / wide) + y0 - height,
    weight,
  })).filter(({ weight }) => weight >= SMALLEST_SHARE);
}

function fittedPixels(observation: ImageObservation, isStatisticAsked: boolean, notices: Notices): Int32Array {
  const { file, pixels, width } = observation.image;
  const allowed = indices(pixels.length).filter(allowedPixels(observation, notices));
  const chosen = allowed.filter((pixel) => !Number.isNaN(pixels[pixel]));
  if (chosen.length === 0) throw new InputError("no pixel is left to fit. Check the mask, and its coordinates.");
  if (chosen.length < allowed.length)
    notices.note(`${file}: ${plural(allowed.length - chosen.length, "pixel")} without a value are left out.`);
  const describe = (pixel: number): string =>
    `pixel (${(pixel % width) + 1}, ${Math.floor(pixel / width) + 1}) is ${formatNumber(pixels[pixel])}`;
  const advice = "Give the image before it was smoothed, corrected for exposure or had a background subtracted";
  const negative = chosen.find((pixel) => !(pixels[pixel] >= 0 && pixels[pixel] < Infinity));
  if (negative !== undefined) throw new InputError(`${describe(negative)}, which is no number of counts. ${advice}.`);
  const broken = chosen.find((pixel) => !Number.isInteger(pixels[pixel]));
  if (broken === undefined) return chosen;
  if (!isStatisticAsked)
    throw new InputError(
      `${describe(broken)}, but a Poisson fit needs whole counts. ${advice}, or insist with "statistic: cstat".`,
    );
  notices.warn(`${file}: ${describe(broken)}. These are not whole counts, so the fit's errors have no meaning.`);
  return chosen;
}

export function prepareImage(
  observation: ImageObservation,
  entry: DataEntry,
  asked: StatisticName | undefined,
  notices: Notices,
): PreparedImage {
  const { image } = observation;
  const statistic = asked ?? "cstat";
  return within(image.file, () => {
    if (statistic !== "cstat" && statistic !== "cash")
      throw new InputError(`an image is fitted with cstat or cash, not ${statistic}.`);
    const chosen = fittedPixels(observation, asked !== undefined, notices);
    const fineness = oversampling(observation, notices);
    const taps = tapsOf(observation, fineness, entry.psf_centre, notices);
    const whole = gridOf(image, entry.coordinates ?? "image");

    // The model's grid covers the fitted pixels, and all from which the PSF reaches them, beyond the image too.
    const [x, y] = (["x", "y"] as const).map((name) => {
      const places = chosen.map((pixel) => (name === "x" ? pixel % image.width : Math.floor(pixel / image.width)));
      const [[low, high], [back, ahead]] = [extent(places), extent([0, ...taps.map((tap) => tap[`d${name}`])])];
      const { first, step } = whole[name];
      const start = low * fineness + back;
      return {
        places: places.map((place) => place * fineness - start),
        count: high * fineness + ahead - start + 1,
        axis: { first: first + step * ((start + 0.5) / fineness - 0.5), step: step / fineness },
        span: extent([first + step * (low - 0.5), first + step * (high + 0.5)]),
      };
    });
    if (x.count * y.count > MAX_PIXELS)
      throw new InputError(
        `with its PSF the model needs ${x.count} × ${y.count} pixels, over the limit of 4096². Mask some.`,
      );
    const places = x.places.map((column, i) => y.places[i] * x.count + column);
    const counts = pick(image.pixels, chosen);
    notices.note(
      `${image.file}: ${statistic} on ${plural(chosen.length, "pixel")} with ${formatCount(sum(counts))} counts, in ${entry.coordinates ?? "image"} coordinates.`,
    );
    return {
      fitted: {
        data: { kind: statistic, counts: Float64Array.from([...counts.filter((own) => own > 0), 0]) },
        grid: { width: x.count, height: y.count, x: x.axis, y: y.axis },
        filled: places.filter((_, i) => counts[i] > 0),
        empty: places.filter((_, i) => counts[i] === 0),
        psf: {
          offsets: Int32Array.from(taps, ({ dx, dy }) => dy * x.count + dx),
          weights: Float64Array.from(taps, ({ weight }) => weight),
        },
        fineness,
      },
      scales: { x: x.span, y: y.span, pixel: Math.abs(whole.x.step), peak: extent(counts)[1] },
    };
  });
}
