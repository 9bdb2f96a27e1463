// The library's AGN fitter and background tools. Each loads its code when it is first called.
import { Notices } from "../../../shared/notices.js";
import { checkOptionNames } from "../../options/names.js";
import type { RunOptions } from "../../run/options.js";
import { startRun } from "../../run/start.js";
import type { Catalogue, CatalogueOptions } from "../campaign/options.js";
import type { FitResult } from "../library.js";
import type { AgnOptions, BackgroundFit, BackgroundOptions, Training, TrainOptions } from "./options.js";

/** Fits the spectra of one AGN, or those that a list such as filenames.txt names. */
export async function agn(
  spectra: string | readonly string[],
  options: AgnOptions & RunOptions = {},
): Promise<FitResult> {
  const { withAgn } = await import("./target.js");
  return (await withAgn([spectra].flat(), options, startRun)).result;
}

/** The same model for each spectrum of a table, as a catalogue. */
export async function agnSurvey(
  table: string,
  options: AgnOptions & Omit<CatalogueOptions, "model" | "distance">,
): Promise<Catalogue> {
  const { startCampaign, surveyRequest } = await import("../campaign/requests.js");
  return startCampaign(await surveyRequest(table, options)) as Promise<Catalogue>;
}

/** Chooses the model of a spectrum's background as a fit would, and checks it. */
export async function fitBackground(spectrum: string, options: BackgroundOptions = {}): Promise<BackgroundFit> {
  const known = ["rmf", "arf", "background", "range", "ignore", "quality", "model", "templates", "seed"];
  checkOptionNames(options, [...known, "out", "overwrite", "report", "png", "onNotice"]);
  return (await import("../background/fit.js")).fitBackgroundAlone(spectrum, options);
}

/** Writes a template for `pca` backgrounds, from many background spectra of one detector. */
export async function trainBackground(spectra: readonly string[], options: TrainOptions = {}): Promise<Training> {
  checkOptionNames(options, ["out", "overwrite", "components", "channels", "minCounts", "onNotice"]);
  const notices = new Notices();
  const training = (await import("../background/train.js")).trainTemplate(spectra, options, notices);
  for (const notice of notices.all) options.onNotice?.(notice);
  return training;
}
