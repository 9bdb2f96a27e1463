import { chi2, CHI2_WEIGHTINGS, type Chi2Data, type Chi2Weighting } from "./chi2.js";
import { cash, cstat, type CstatData } from "./cstat.js";
import { lstat, type LstatData } from "./lstat.js";
import { pgstat, type PgstatData } from "./pgstat.js";
import { pstat, type PstatData } from "./pstat.js";
import type { Statistic } from "./statistic.js";
import { whittle, type WhittleData } from "./whittle.js";
import { wstat, type WstatData } from "./wstat.js";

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
