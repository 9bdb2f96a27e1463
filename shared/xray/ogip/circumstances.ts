// Where and when a spectrum was taken. Neither is needed for a fit, so a keyword that makes no sense is passed over.
import type { Header } from "../../fits/header.js";
import { parseNumber } from "../../text.js";

const POSITION_KEYWORDS = ["_OBJ", "_TARG", "_NOM", "_PNT", "-OBJ"].map((end) => [`RA${end}`, `DEC${end}`]);
const MJD_OF_1970 = 40587;

function numberIn(headers: readonly Header[], keyword: string): number | undefined {
  return headers.map((header) => parseNumber(String(header.get(keyword)))).find((value) => value !== undefined);
}

/** The target's if it is given, else the pointing. Pipelines write 0, 0 for one that they do not know. */
export function positionOf(headers: readonly Header[]): [raDeg: number, decDeg: number] | undefined {
  return POSITION_KEYWORDS.map(
    (pair) => pair.map((keyword) => numberIn(headers, keyword) ?? NaN) as [number, number],
  ).find(([ra, dec]) => Math.abs(ra) <= 360 && Math.abs(dec) <= 90 && (ra !== 0 || dec !== 0));
}

function dateIn(headers: readonly Header[], keyword: string): number | undefined {
  const text = headers.map((header) => String(header.get(keyword))).find((own) => /^\d{4}-\d\d-\d\d/.test(own));
  const days = Date.parse(text?.includes("T") ? `${text.replace(/Z$/, "")}Z` : (text ?? "")) / 86_400_000;
  return Number.isFinite(days) ? days + MJD_OF_1970 : undefined;
}

/** MJD-BEG to MJD-END; without those, the instant MJD-OBS or DATE-OBS. This is XSNAP's rule, so that epochs agree. */
export function spanOf(headers: readonly Header[]): [startMjd: number, endMjd: number] | undefined {
  const [start, end] = ["MJD-BEG", "MJD-END"].map((keyword) => numberIn(headers, keyword));
  if (start !== undefined && end !== undefined && end >= start) return [start, end];
  const instant = numberIn(headers, "MJD-OBS") ?? start ?? dateIn(headers, "DATE-OBS");
  return instant === undefined ? undefined : [instant, instant];
}
