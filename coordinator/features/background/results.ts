// What the background tools return.
import type { BackgroundSummary } from "../../../shared/xray/backgrounds/summary.js";
import type { StudyResult } from "../../report/results.js";

export interface BackgroundFit extends BackgroundSummary, StudyResult {
  /** The p-value of the goodness-of-fit check. */
  readonly p: number;
}

export interface Training {
  readonly file: string;
  readonly spectra: number;
  /** The number of sums that the spectra were combined into for training. */
  readonly stacks: number;
  readonly components: number;
  readonly channels: readonly [number, number];
}
