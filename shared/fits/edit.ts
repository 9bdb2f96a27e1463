// Changes keywords of one HDU, and leaves every other byte of the file as it is.
import type { Hdu } from "./file.js";
import { CARD_BYTES, keywordOf, paddedLength } from "./header.js";
import { formatCards, headerFromCards } from "./write.js";

/** The characters that the encoding of a checksum avoids. */
const PUNCTUATION = Buffer.from(":;<=>?@[\\]^_`");

/** The 32-bit ones' complement sum, FITS Standard 4.0, appendix J. Missing padding would add only zeros. */
function onesComplementSum(bytes: Buffer, start = 0): number {
  let total = start;
  for (let at = 0; at < bytes.length; at++) {
    total += bytes[at] * 2 ** (24 - 8 * (at & 3));
    if (total >= 2 ** 32) total -= 2 ** 32 - 1;
  }
  return total;
}

/** The value of CHECKSUM, given the HDU's sum with sixteen "0" in that place. With the value, the sum is all ones. */
function checksumText(sum: number): string {
  const text = Buffer.alloc(16);
  for (let byteIndex = 0; byteIndex < 4; byteIndex++) {
    const byte = (~sum >>> (24 - 8 * byteIndex)) & 255;
    const parts = [byte % 4, 0, 0, 0].map((rest) => 0x30 + (byte >> 2) + rest);
    for (const first of [0, 2]) {
      while (PUNCTUATION.includes(parts[first]) || PUNCTUATION.includes(parts[first + 1])) {
        parts[first]++;
        parts[first + 1]--;
      }
    }
    parts.forEach((part, word) => (text[(4 * word + byteIndex + 1) % 16] = part));
  }
  return text.toString("latin1");
}

/** The header's cards before END, each with the CONTINUE cards that follow it. */
function entriesOf(header: Buffer): string[] {
  const entries: string[] = [];
  for (let at = 0; ; at += CARD_BYTES) {
    const card = header.toString("latin1", at, at + CARD_BYTES);
    if (keywordOf(card) === "END") return entries;
    entries.push(keywordOf(card) === "CONTINUE" ? entries.pop()! + card : card);
  }
}

/**
 * A copy of `file` with these keywords set in `hdu`. `file` must be uncompressed, and `hdu` must have been read from
 * it. If the HDU has a CHECKSUM, the checksum is recomputed.
 */
export function withKeywords(file: Buffer, hdu: Hdu, keywords: Readonly<Record<string, string>>): Buffer {
  const entries = entriesOf(file.subarray(hdu.headerStart));
  // Replaces every card of the keyword by one new card, and returns the whole header.
  const setKeyword = (keyword: string, value: string): Buffer => {
    const first = entries.findIndex((entry) => keywordOf(entry) === keyword);
    for (const [i, entry] of entries.entries()) if (keywordOf(entry) === keyword) entries[i] = "";
    entries[first < 0 ? entries.length : first] = formatCards(keyword, value);
    return headerFromCards(entries);
  };
  let header = file.subarray(hdu.headerStart, hdu.dataStart);
  for (const [keyword, value] of Object.entries(keywords)) header = setKeyword(keyword, value);
  if (entries.some((entry) => entry.length > CARD_BYTES)) header = setKeyword("LONGSTRN", "OGIP 1.0");
  if (hdu.header.get("CHECKSUM") !== undefined) {
    const dataSum = onesComplementSum(file.subarray(hdu.dataStart, hdu.dataStart + paddedLength(hdu.data.length)));
    const zeroedHeader = setKeyword("CHECKSUM", "0".repeat(16));
    header = setKeyword("CHECKSUM", checksumText(onesComplementSum(zeroedHeader, dataSum)));
  }
  return Buffer.concat([file.subarray(0, hdu.headerStart), header, file.subarray(hdu.dataStart)]);
}
