// What the AGN fitter and the background tools take and give. Kept apart from their code, so that the typings need none of Node's.
import type { BackgroundSummary } from "../../../shared/xray/backgrounds/summary.js";
import type { FitOverrides, ImageOptions, SpectrumOptions } from "../../run/options.js";
import type { StudyOptions, StudyResult } from "../stack/options.js";

export interface AgnOptions extends Omit<FitOverrides, keyof ImageOptions | "model" | "distance" | "redshift"> {
  /** The Galactic column in cm⁻². Default: that in SPECTRUM.nh, or else the one at the spectrum's position. */
  readonly nh?: number;
  /** A number, or a prior such as "gaussian(1.2, 0.1)". Default: that in SPECTRUM.z, or else free up to 10. */
  readonly redshift?: number | string;
  /** Whether the host's hot gas is in the model. Default true, unless WITHAPEC is 0. */
  readonly apec?: boolean;
  /** The folder of the UXCLUMPY tables. Default: MODELDIR, or else Rookery's own torus is used. */
  readonly modelDir?: string;
}

export interface TrainOptions extends Pick<StudyOptions, "overwrite" | "onNotice"> {
  /** A file, or a folder. Default: the name under which a fit looks for it, in the working folder. */
  readonly out?: string;
  /** At most this many. Default 10. */
  readonly components?: number;
  /** As "FIRST:LAST", by the spectra's own numbers. Default: from the first to the last that has counts. */
  readonly channels?: string;
  /** Fainter spectra are summed until they have this many. Default: 10 for each channel, or fewer if that leaves too few. */
  readonly minCounts?: number;
}

export interface Training {
  readonly file: string;
  readonly spectra: number;
  /** What they were summed into. */
  readonly stacks: number;
  readonly components: number;
  readonly channels: readonly [number, number];
}

export interface BackgroundOptions
  extends StudyOptions, Pick<SpectrumOptions, "rmf" | "arf" | "background" | "range" | "ignore" | "quality"> {
  /** Default "auto". */
  readonly model?: "auto" | "pca";
  readonly templates?: string;
  /** Of the goodness-of-fit check. Default 1. */
  readonly seed?: number;
}

export interface BackgroundFit extends BackgroundSummary, StudyResult {
  /** Of the goodness-of-fit check. */
  readonly p: number;
}
