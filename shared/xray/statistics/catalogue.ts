// The list of fit statistics. Their formulas use these symbols for one bin: S is the counts in the source region, B the
// counts in the background spectrum, α the background's scale to the source region, and μ the model's counts. D is the
// Poisson deviance of poisson.ts.
import { chi2, CHI2_WEIGHTINGS, type Chi2Data, type Chi2Weighting } from "./chi2.js";
import { cash, cstat, type CstatData } from "./cstat.js";
import { lstat, type LstatData } from "./lstat.js";
import { pgstat, type PgstatData } from "./pgstat.js";
import { pstat, type PstatData } from "./pstat.js";
import type { Statistic } from "./statistic.js";
import { whittle, type WhittleData } from "./whittle.js";
import { wstat, type WstatData } from "./wstat.js";

/** The data that a statistic needs. They are part of the fit's fingerprint, so their keys must not change. */
export type StatisticData = CstatData | WstatData | Chi2Data | PstatData | PgstatData | LstatData | WhittleData;

export const STATISTICS = [
  "cstat",
  "wstat",
  "cash",
  "pstat",
  "pgstat",
  "lstat",
  "whittle",
  ...CHI2_WEIGHTINGS,
] as const;
export type StatisticName = (typeof STATISTICS)[number];

export function isChi2(name: StatisticName): name is Chi2Weighting {
  return (CHI2_WEIGHTINGS as readonly string[]).includes(name);
}

export function createStatistic(data: StatisticData): Statistic {
  switch (data.kind) {
    case "cstat":
      return cstat(data);
    case "cash":
      return cash(data);
    case "wstat":
      return wstat(data);
    case "pstat":
      return pstat(data);
    case "pgstat":
      return pgstat(data);
    case "lstat":
      return lstat(data);
    case "whittle":
      return whittle(data);
    default:
      return chi2(data);
  }
}
