// Reads an image with its PSF and mask.
import { resolve } from "node:path";
import { withErrorPrefix } from "../../shared/errors.js";
import { startsAsFits } from "../../shared/fits/file.js";
import { readImage } from "../../shared/fits/image.js";
import { isGzip, MAX_FITS_BYTES } from "../../shared/fits/unpack.js";
import { readInput } from "../../shared/loading/files.js";
import { sha256 } from "../../shared/protocol/codec.js";
import { decodeText, plainPunctuation } from "../../shared/text-decoding.js";
import { FIT_DEFAULTS } from "../../shared/xray/fit-defaults.js";
import type { DataEntry } from "../../shared/xray/fit-file.js";
import type { ImageObservation } from "../../shared/xray/images/prepare-image.js";
import { isRegionText, parseRegions } from "../../shared/xray/images/regions.js";
import { findFile, isNone, readFitsFile, splitFilePart } from "./named-files.js";

/**
 * A mask is region text, a FITS image or a region file. A region file that names no coordinate system is in physical
 * coordinates, as in DS9 and CIAO.
 */
function readMask(mask: string, { coordinates = FIT_DEFAULTS.coordinates }: DataEntry): ImageObservation["mask"] {
  if (isRegionText(mask))
    return { file: mask, sha256: sha256(mask), shapes: withErrorPrefix("mask", () => parseRegions(mask, coordinates)) };
  const bytes = withErrorPrefix(mask, () => readInput(splitFilePart(findFile(mask) ?? mask).path, MAX_FITS_BYTES));
  if (startsAsFits(bytes) || isGzip(bytes)) return readFitsFile(mask, readImage);
  const shapes = withErrorPrefix(mask, () => parseRegions(plainPunctuation(decodeText(bytes)), "physical"));
  return { file: mask, sha256: sha256(bytes), shapes };
}

export function readImageObservation(entry: DataEntry): ImageObservation {
  const { file, psf = "none", mask = "none" } = entry;
  return {
    image: readFitsFile(file, readImage),
    psf: isNone(psf) ? undefined : readFitsFile(psf, readImage),
    mask: isNone(mask) ? undefined : readMask(mask, entry),
  };
}

/** The entry with the absolute path of every file that was used. */
export function withAbsoluteImagePaths(entry: DataEntry, { image, psf, mask }: ImageObservation): DataEntry {
  const resolvedMask = mask && (isRegionText(mask.file) ? mask.file : resolve(mask.file));
  return { ...entry, file: resolve(image.file), psf: psf && resolve(psf.file), mask: resolvedMask };
}
