// Reads images (FITS Standard 4.0, sections 3.3.2 and 7.1). This is the only file that uses fitsjs.
import { createRequire } from "node:module";
import { InputError } from "../errors.js";
import { selectHdus, type Hdu } from "./file.js";
import type { Header } from "./header.js";

export const MAX_PIXELS = 2 ** 24;

export interface Image {
  readonly width: number;
  readonly height: number;
  /** Row after row, from the bottom left, with BSCALE and BZERO applied. BLANK is NaN. */
  readonly pixels: Float64Array;
  /** A pixel's physical coordinate is first + step × its index from 0, by IRAF's LTV and LTM keywords. */
  readonly physical: Readonly<Record<"x" | "y", { readonly first: number; readonly step: number }>>;
  /** The side of a pixel on the sky, if the header gives it. */
  readonly pixelDeg?: number;
}

type Decode = (buffer: ArrayBuffer, bitpix: number, zero: number, scale: number) => ArrayLike<number>;

/**
 * The pixel values before scaling. fitsjs 0.6.6 has no 64-bit types, and overflows when it scales integers, so it is
 * used only to decode the smaller types.
 */
function storedValues(data: Buffer, bitpix: number): Float64Array {
  if (Math.abs(bitpix) === 64) {
    const read = (at: number): number => (bitpix > 0 ? Number(data.readBigInt64BE(at)) : data.readDoubleBE(at));
    return new Float64Array(data.length / 8).map((_, pixel) => read(8 * pixel));
  }
  const { astro } = createRequire(import.meta.url)("fitsjs") as {
    astro: { FITS: { Image: { prototype: { _getFrame: Decode } } } };
  };
  // fitsjs swaps bytes in place, so give it a copy.
  return new Float64Array(astro.FITS.Image.prototype._getFrame(new Uint8Array(data).buffer, bitpix, 0, 1));
}

export function axesOf(header: Header): number[] {
  return Array.from({ length: header.count("NAXIS") }, (_, axis) => header.count(`NAXIS${axis + 1}`));
}

export function isImage({ header, data }: Hdu): boolean {
  return (header.word("XTENSION") ?? "IMAGE") === "IMAGE" && data.length > 0 && header.count("NAXIS") >= 2;
}

function chooseHdu(hdus: readonly Hdu[], extension?: number | string): Hdu {
  const candidates = selectHdus(hdus, { extension });
  const images = candidates.filter(isImage);
  // If the primary HDU is an image, use it: later images are then its exposure or quality maps.
  if (images.length === 1 || images[0] === hdus[0]) return images[0];
  if (images.length > 1) throw new InputError(`it holds ${images.length} images. Name one, as in "FILE[1]".`);
  if (candidates.some(({ header }) => header.get("ZIMAGE") === true))
    throw new InputError("its image is compressed in tiles. Unpack it with funpack.");
  throw new InputError('it holds no image. "rookery info" lists what the file holds.');
}

export function readImage(hdus: readonly Hdu[], { extension }: { extension?: number | string } = {}): Image {
  const { header, data } = chooseHdu(hdus, extension);
  const axes = axesOf(header);
  const [width, height] = axes;
  const bitpix = header.number("BITPIX")!;
  if ((width * height * Math.abs(bitpix)) / 8 !== data.length)
    throw new InputError(`it is ${axes.join(" × ")} pixels, and not one plane. Sum or choose its planes first.`);
  if (width * height > MAX_PIXELS)
    throw new InputError(`it has ${width} × ${height} pixels, over the limit of 4096². Cut out the part to fit.`);
  const zero = header.number("BZERO") ?? 0;
  const scale = header.number("BSCALE") ?? 1;
  const blank = bitpix > 0 ? header.number("BLANK") : undefined;
  const axis = (n: number): Image["physical"]["x"] => {
    const step = 1 / (header.number(`LTM${n}_${n}`) || 1);
    return { first: (1 - (header.number(`LTV${n}`) ?? 0)) * step, step };
  };
  const cdMatrixDeg = Math.hypot(header.number("CD1_1") ?? 0, header.number("CD2_1") ?? 0);
  const isSky = /^(RA--|[GE]LON)/.test(header.word("CTYPE1") ?? "");
  return {
    width,
    height,
    pixels: storedValues(data, bitpix).map((value) => (value === blank ? NaN : zero + scale * value)),
    physical: { x: axis(1), y: axis(2) },
    pixelDeg: (isSky && (cdMatrixDeg || Math.abs(header.number("CDELT1") ?? 0))) || undefined,
  };
}
