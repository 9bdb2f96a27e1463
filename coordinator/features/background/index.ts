// Fitting a background alone, and training a template. Their code is loaded on first use.
import { checkOptions } from "../../options/check.js";
import { withNotices } from "../../options/common.js";
import { BACKGROUND_OPTIONS, type BackgroundOptions, TRAIN_OPTIONS, type TrainOptions } from "./options.js";
import type { BackgroundFit, Training } from "./results.js";

/** Chooses the model of a spectrum's background as a fit would, and checks it. */
export async function fitBackground(spectrum: string, options: BackgroundOptions = {}): Promise<BackgroundFit> {
  const checked = checkOptions(BACKGROUND_OPTIONS, options);
  return (await import("./fit.js")).fitBackgroundAlone(spectrum, checked);
}

/** Writes a template for `pca` backgrounds, from many background spectra of one detector. */
export async function trainBackground(spectra: readonly string[], options: TrainOptions = {}): Promise<Training> {
  const checked = checkOptions(TRAIN_OPTIONS, options);
  const { trainTemplate } = await import("./train.js");
  return withNotices(checked.onNotice, (notices) => trainTemplate(spectra, checked, notices));
}
