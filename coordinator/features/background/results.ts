// What the background tools return.
import type { BackgroundSummary } from "../../../shared/xray/backgrounds/summary.js";
import type { StudyResult } from "../../report/results.js";

export interface BackgroundFit extends BackgroundSummary, StudyResult {
  /** Of the goodness-of-fit check. */
  readonly p: number;
}

export interface Training {
  readonly file: string;
  readonly spectra: number;
  /** What they were summed into. */
  readonly stacks: number;
  readonly components: number;
  readonly channels: readonly [number, number];
}
