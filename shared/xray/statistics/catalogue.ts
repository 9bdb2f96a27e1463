import { chi2, type Chi2Data } from "./chi2.js";
import { cstat, type CstatData } from "./cstat.js";
import type { Statistic } from "./statistic.js";
import { wstat, type WstatData } from "./wstat.js";

export type StatisticData = CstatData | WstatData | Chi2Data;
export type StatisticName = StatisticData["kind"];

export const STATISTICS = ["cstat", "wstat", "chi2"] as const satisfies readonly StatisticName[];

export function createStatistic(data: StatisticData): Statistic {
  switch (data.kind) {
    case "cstat":
      return cstat(data);
    case "wstat":
      return wstat(data);
    case "chi2":
      return chi2(data);
  }
}
