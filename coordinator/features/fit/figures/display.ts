// How spectra are drawn, once the options are parsed and their defaults are filled in.
import { parseRegrouping, type Regrouping } from "../../../../shared/xray/data/regrouping.js";
import { withDefaults } from "../../../options/declaration.js";
import { DISPLAY_OPTIONS, type DisplayOptions } from "./display-options.js";
import { X_UNITS } from "./x-units.js";

export interface Display {
  readonly xUnit: keyof typeof X_UNITS;
  readonly yUnit: "counts" | "rate" | "area";
  readonly residuals: "sigma" | "ratio" | "difference";
  readonly rebin?: Regrouping | "none";
}

/** Fills in the defaults of options that have passed `checkOptions`. */
export function displayOf(options: DisplayOptions): Display {
  const { xUnit, yUnit, residuals, rebin } = withDefaults(DISPLAY_OPTIONS, options);
  const rule = rebin?.trim().toLowerCase();
  return {
    xUnit,
    yUnit,
    residuals,
    rebin: rule === undefined || rule === "none" ? rule : parseRegrouping(rule),
  } as Display;
}
