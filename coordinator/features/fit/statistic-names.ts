import type { AssembledFit } from "../../../shared/xray/assembled-fit.js";

/** The statistic of each spectrum or image. */
export function statisticNames({ description: { spectra, images = [] } }: AssembledFit): string[] {
  return [...spectra, ...images].map(({ data }) => data.kind);
}

/** Such as "wstat", or "wstat + chi2" for a mixed fit. */
export function statisticName(fit: AssembledFit): string {
  return [...new Set(statisticNames(fit))].join(" + ");
}
