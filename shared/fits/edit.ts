// Changes keywords of one HDU, and leaves every other byte of the file as it is.
import type { Hdu } from "./file.js";
import { CARD_BYTES, paddedLength } from "./header.js";
import { cards } from "./write.js";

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

/** The 16 characters that bring the HDU's sum to all ones, when they replace sixteen "0". */
function checksumText(sum: number): string {
  const text = Buffer.alloc(16);
  for (let place = 0; place < 4; place++) {
    const byte = (~sum >>> (24 - 8 * place)) & 255;
    const parts = [byte % 4, 0, 0, 0].map((rest) => 0x30 + (byte >> 2) + rest);
    for (const first of [0, 2]) {
      while (PUNCTUATION.includes(parts[first]) || PUNCTUATION.includes(parts[first + 1])) {
        parts[first]++;
        parts[first + 1]--;
      }
    }
    parts.forEach((part, word) => (text[(4 * word + place + 1) % 16] = part));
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

function keywordOf(card: string): string {
  return card.slice(0, 8).trim().toUpperCase();
}

/** `file` is unpacked, and `hdu` was read from it. A checksum that the HDU has is worked out anew. */
export function withKeywords(file: Buffer, hdu: Hdu, keywords: Readonly<Record<string, string>>): Buffer {
  const entries = entriesOf(file.subarray(hdu.headerStart));
  const set = (keyword: string, value: string): Buffer => {
    const first = entries.findIndex((entry) => keywordOf(entry) === keyword);
    entries.forEach((entry, i) => keywordOf(entry) === keyword && (entries[i] = ""));
    entries[first < 0 ? entries.length : first] = cards(keyword, value);
    const text = `${entries.join("")}END`;
    return Buffer.from(text.padEnd(paddedLength(text.length)), "latin1");
  };
  let header = file.subarray(hdu.headerStart, hdu.dataStart);
  for (const [keyword, value] of Object.entries(keywords)) header = set(keyword, value);
  if (entries.some((entry) => entry.length > CARD_BYTES)) header = set("LONGSTRN", "OGIP 1.0");
  if (hdu.header.get("CHECKSUM") !== undefined) {
    const ofData = onesComplementSum(file.subarray(hdu.dataStart, hdu.dataStart + paddedLength(hdu.data.length)));
    header = set("CHECKSUM", checksumText(onesComplementSum(set("CHECKSUM", "0".repeat(16)), ofData)));
  }
  return Buffer.concat([file.subarray(0, hdu.headerStart), header, file.subarray(hdu.dataStart)]);
}
