// Splits a FITS file into its header-data units (HDUs).
import { InputError } from "../errors.js";
import { type Header, paddedLength, readHeader } from "./header.js";
import { unpack } from "./unpack.js";

/** A header with its data. The data are a view of the file's bytes, not a copy. */
export interface Hdu {
  /** EXTNAME in capitals, or "" if there is none. */
  readonly name: string;
  readonly header: Header;
  readonly data: Buffer;
  /** Byte offsets in the uncompressed file. */
  readonly headerStart: number;
  readonly dataStart: number;
}

export function startsAsFits(bytes: Buffer): boolean {
  return bytes.toString("latin1", 0, 9) === "SIMPLE  =";
}

function notFitsError(bytes: Buffer): InputError {
  if (bytes.length === 0) return new InputError("the file is empty. Get a fresh copy.");
  if (/^(version https:\/\/git-lfs|\/annex\/objects)/.test(bytes.toString("latin1", 0, 24)))
    return new InputError('this is only a pointer to the file. Fetch it with "git lfs pull" or "git annex get".');
  const start = bytes.toString("latin1", 0, 24).replace(/[^ -~]/g, ".");
  return new InputError(`this is not a FITS file: it starts with "${start}" instead of "SIMPLE  =". Check the name.`);
}

/** FITS Standard 4.0, equation 2: |BITPIX| / 8 × GCOUNT × (PCOUNT + NAXIS1 × … × NAXISm). */
function dataBytes(header: Header): number {
  const axes = header.count("NAXIS");
  const bitsPerValue = Math.abs(header.number("BITPIX") ?? 0);
  if (axes > 999 || ![8, 16, 32, 64].includes(bitsPerValue)) {
    throw new InputError(`the header is damaged: NAXIS is ${axes} and BITPIX is ${bitsPerValue}. Get a fresh copy.`);
  }
  if (axes === 0) return 0;
  let values = 1;
  for (let axis = 1; axis <= axes; axis++) values *= header.count(`NAXIS${axis}`);
  return (bitsPerValue / 8) * header.count("GCOUNT", 1) * (header.count("PCOUNT", 0) + values);
}

/** Splits a FITS file, gzipped or not, into its HDUs. Missing padding after the last one is accepted. */
export function readFits(content: Buffer): Hdu[] {
  const bytes = unpack(content);
  if (!startsAsFits(bytes)) throw notFitsError(bytes);
  const hdus: Hdu[] = [];
  let at = 0;
  do {
    const { header, dataStart } = readHeader(bytes, at);
    const name = header.word("EXTNAME") ?? "";
    const length = dataBytes(header);
    if (length !== 0 && !(dataStart + length <= bytes.length)) {
      throw new InputError(
        `the file is truncated: ${name || `HDU ${hdus.length}`} should hold ${length} bytes of data, ` +
          `but only ${Math.max(0, bytes.length - dataStart)} follow its header. Get a fresh copy.`,
      );
    }
    hdus.push({ name, header, data: bytes.subarray(dataStart, dataStart + length), headerStart: at, dataStart });
    at = dataStart + paddedLength(length);
  } while (at < bytes.length && "XTENSION".startsWith(bytes.toString("latin1", at, at + 8)));
  return hdus;
}

/** The HDUs that "FILE[extension]" selects, by index (0 is the primary) or by name. With no extension, all of them. */
export function selectHdus(hdus: readonly Hdu[], { extension }: { readonly extension?: number | string }): Hdu[] {
  const matching = hdus.filter((hdu, i) => extension === undefined || extension === i || extension === hdu.name);
  if (matching.length === 0) throw new InputError(`it has no extension ${extension}. "rookery info" lists them.`);
  return matching;
}
