// The sky position and the time of an observation. A fit needs neither, so a keyword that makes no sense is ignored.
import type { Header } from "../../fits/header.js";

const POSITION_KEYWORDS = ["_OBJ", "_TARG", "_NOM", "_PNT", "-OBJ"].map((end) => [`RA${end}`, `DEC${end}`]);
const MJD_OF_1970 = 40587;
const MS_PER_DAY = 86_400_000;

function firstNumber(headers: readonly Header[], keyword: string): number | undefined {
  return headers.map((header) => header.numberIfAny(keyword)).find((value) => value !== undefined);
}

/** The target's position if a header has it, else the pointing. Pipelines write 0, 0 for an unknown position. */
export function skyPositionOf(headers: readonly Header[]): [raDeg: number, decDeg: number] | undefined {
  return POSITION_KEYWORDS.map(
    (pair) => pair.map((keyword) => firstNumber(headers, keyword) ?? NaN) as [number, number],
  ).find(([ra, dec]) => Math.abs(ra) <= 360 && Math.abs(dec) <= 90 && (ra !== 0 || dec !== 0));
}

function firstDateAsMjd(headers: readonly Header[], keyword: string): number | undefined {
  const text = headers.map((header) => String(header.get(keyword))).find((value) => /^\d{4}-\d\d-\d\d/.test(value));
  const days = Date.parse(text?.includes("T") ? `${text.replace(/Z$/, "")}Z` : (text ?? "")) / MS_PER_DAY;
  return Number.isFinite(days) ? days + MJD_OF_1970 : undefined;
}

/** MJD-BEG to MJD-END; without those, the instant MJD-OBS or DATE-OBS. This rule gives the same epochs as XSNAP. */
export function timeSpanOf(headers: readonly Header[]): [startMjd: number, endMjd: number] | undefined {
  const [start, end] = ["MJD-BEG", "MJD-END"].map((keyword) => firstNumber(headers, keyword));
  if (start !== undefined && end !== undefined && end >= start) return [start, end];
  const instant = firstNumber(headers, "MJD-OBS") ?? start ?? firstDateAsMjd(headers, "DATE-OBS");
  return instant === undefined ? undefined : [instant, instant];
}
