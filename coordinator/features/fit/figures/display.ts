// How spectra are drawn: the options, and the units of the axes.
import { parseRegrouping, type Regrouping } from "../../../../shared/xray/data/regrouping.js";
import { group, option, type OptionsOf, withDefaults } from "../../../options/declaration.js";
import { isText, oneOfAnyCase, TEXT_FLAG, valueType } from "../../../options/value-types.js";
import { PNG } from "../../../report/options.js";

/** hc in keV Å. */
const HC_KEV_ANGSTROM = 12.398419843;
/** 1 keV / h. */
const HZ_PER_KEV = 2.417989242e17;

type XUnit = { readonly name: string; readonly unit: string; readonly fromKeV?: (keV: number) => number };
const energy = (unit: string, factor: number, name = "Energy"): XUnit => ({
  name,
  unit,
  fromKeV: (keV) => keV * factor,
});
const wavelength = (unit: string, perAngstrom: number): XUnit => ({
  name: "Wavelength",
  unit,
  fromKeV: (keV) => (HC_KEV_ANGSTROM * perAngstrom) / keV,
});

export const X_UNITS = {
  channel: { name: "Channel", unit: "" } as XUnit,
  keV: energy("keV", 1),
  MeV: energy("MeV", 1e-3),
  GeV: energy("GeV", 1e-6),
  Hz: energy("Hz", HZ_PER_KEV, "Frequency"),
  angstrom: wavelength("Å", 1),
  nm: wavelength("nm", 0.1),
  micron: wavelength("µm", 1e-4),
  cm: wavelength("cm", 1e-8),
};

export interface Display {
  readonly xUnit: keyof typeof X_UNITS;
  readonly yUnit: "counts" | "rate" | "area";
  readonly residuals: "sigma" | "ratio" | "difference";
  readonly rebin?: Regrouping | "none";
}

function parseRebin(text: string): Display["rebin"] {
  const rule = text.trim().toLowerCase();
  if (rule === "none") return rule;
  const regrouping = parseRegrouping(rule);
  return regrouping?.by === "background" ? undefined : regrouping;
}

const rebinRule = valueType<string>(
  "counts(20), snr(3) or none",
  (value) => isText(value) && parseRebin(value) !== undefined,
  TEXT_FLAG,
);

export const DISPLAY_OPTIONS = group("Plots", {
  xUnit: option(oneOfAnyCase(Object.keys(X_UNITS)), { help: "The unit of the x axis", default: "keV" }),
  yUnit: option(oneOfAnyCase(["counts", "rate", "area"]), {
    help: "Show the counts in each bin, their rate, or that rate divided by the effective area",
    default: "rate",
  }),
  residuals: option(oneOfAnyCase(["sigma", "ratio", "difference"]), {
    help: "How residuals are shown",
    default: "sigma",
  }),
  rebin: option(rebinRule, {
    help: "Bins for display only: counts(N), snr(N) or none",
    defaultText: "about 20 counts, and no bin too narrow to see",
  }),
  png: PNG,
});

export interface DisplayOptions extends OptionsOf<typeof DISPLAY_OPTIONS> {}

/** Fills in the defaults of options that have passed `checkOptions`. */
export function displayOf(options: DisplayOptions): Display {
  const { xUnit, yUnit, residuals, rebin } = withDefaults(DISPLAY_OPTIONS, options);
  return { xUnit, yUnit, residuals, rebin: rebin === undefined ? undefined : parseRebin(rebin) } as Display;
}
