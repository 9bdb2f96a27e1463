// A fit whose data, models and parameters are loaded and joined.
import type { BackgroundSummary } from "./backgrounds/summary.js";
import type { Observation } from "./data/observation.js";
import type { Binning, PreparedSpectrum } from "./data/prepare-spectrum.js";
import type { Response } from "./data/response.js";
import type { FitDescription } from "./fit-description.js";
import type { ImageObservation } from "./images/prepare-image.js";
import type { PlannedModels } from "./plan-models.js";

export interface AssembledFit extends PlannedModels {
  readonly description: FitDescription;
  /** The whole response of each spectrum, beyond the fitted bins. */
  readonly responses: readonly Response[];
  /** A fit has these, or `images`. */
  readonly observations: readonly Observation[];
  readonly images: readonly ImageObservation[];
  /** One for each spectrum of the description. */
  readonly binnings: readonly Binning[];
  readonly fittedKeV: readonly [number, number];
  readonly rates: readonly PreparedSpectrum["rates"][];
  readonly backgrounds: readonly BackgroundSummary[];
}
