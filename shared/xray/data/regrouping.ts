import { InputError } from "../../errors.js";
import { parseNumber } from "../../text.js";
import { backgroundScale, type Measurement } from "./measurement.js";
import { type Bin, joined } from "./selection.js";

export interface Regrouping {
  readonly by: "counts" | "background" | "snr";
  readonly least: number;
}

/** "counts(20)", "background(5)" or "snr(3)". */
export function parseRegrouping(text: string): Regrouping | undefined {
  const [, by, amount = ""] = /^(counts|background|snr)\s*\((.*)\)$/.exec(text) ?? [];
  const least = parseNumber(amount);
  return least !== undefined && least > 0 ? { by: by as Regrouping["by"], least } : undefined;
}

/** Joins the fitted channels, from the first upwards, until each bin has enough. What is left over joins the last. */
export function regroup({ source, background, bins }: Measurement, { by, least }: Regrouping): Bin[] {
  if (by === "background" && !background)
    throw new InputError(
      `grouping by background counts needs a background. Give one, or use "grouping: counts(${least})".`,
    );
  const groups: Bin[][] = [];
  let open: Bin[] = [];
  let [amount, variance] = [0, 0];
  for (const bin of bins) {
    open.push(bin);
    for (const row of bin.rows) {
      const alpha = by === "snr" && background ? backgroundScale(source, background, [row]) : 0;
      const [own, behind] = [source, background].map((pha) => pha?.counts[row] ?? 0);
      amount += by === "background" ? behind : own - alpha * behind;
      variance +=
        (source.statErr?.[row] ?? Math.sqrt(own)) ** 2 +
        (alpha * (background?.statErr?.[row] ?? Math.sqrt(Math.abs(behind)))) ** 2;
    }
    if (!((by === "snr" ? amount / Math.sqrt(variance) : amount) >= least)) continue;
    groups.push(open);
    [open, amount, variance] = [[], 0, 0];
  }
  if (groups.length === 0)
    throw new InputError(`all the fitted channels together do not reach ${by}(${least}). Ask for less.`);
  groups.push([...groups.pop()!, ...open]);
  return groups.map((members, index) => joined(members, index + 1));
}
