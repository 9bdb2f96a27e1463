import { chi2, type Chi2Data } from "./chi2.js";
import { cash, cstat, type CstatData } from "./cstat.js";
import { lstat, type LstatData } from "./lstat.js";
import { pgstat, type PgstatData } from "./pgstat.js";
import { pstat, type PstatData } from "./pstat.js";
import type { Statistic } from "./statistic.js";
import { whittle, type WhittleData } from "./whittle.js";
import { wstat, type WstatData } from "./wstat.js";

export type StatisticData = CstatData | WstatData | Chi2Data | PstatData | PgstatData | LstatData | WhittleData;

/** The ways to estimate the variance in chi-squared, under Sherpa's names. */
const CHI2_WEIGHTINGS = [
  "chi2",
  "chi2gehrels",
  "chi2xspecvar",
  "chi2datavar",
  "chi2constvar",
  "chi2modvar",
  "chi2churazov",
  "leastsq",
] as const;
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
export type Chi2Weighting = (typeof CHI2_WEIGHTINGS)[number];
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
