// How spectra are to be drawn, checked before anything is.
import { InputError } from "../../../../shared/errors.js";
import { suggest } from "../../../../shared/text.js";
import { parseRegrouping, type Regrouping } from "../../../../shared/xray/data/regrouping.js";
import { label } from "../../../options/values.js";
import type { DisplayOptions } from "../../../report/options.js";

/** hc in keV Å, and 1 keV / h. */
const [KEV_ANGSTROM, HZ_PER_KEV] = [12.398419843, 2.417989242e17];

type XUnit = { readonly name: string; readonly unit: string; readonly fromKeV?: (keV: number) => number };
const energy = (unit: string, factor: number, name = "Energy"): XUnit => ({
  name,
  unit,
  fromKeV: (keV) => keV * factor,
});
const wavelength = (unit: string, perAngstrom: number): XUnit => ({
  name: "Wavelength",
  unit,
  fromKeV: (keV) => (KEV_ANGSTROM * perAngstrom) / keV,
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

export function displayOf(options: DisplayOptions): Display {
  const choose = <Word extends string>(
    name: "xUnit" | "yUnit" | "residuals",
    words: readonly Word[],
    fallback: Word,
  ): Word => {
    const given = String(options[name] ?? fallback);
    const found = words.find((word) => [word, `${word}s`].some((own) => own.toLowerCase() === given.toLowerCase()));
    if (found) return found;
    throw new InputError(`${label(name)} is "${given}". ${suggest(given, words)}`);
  };
  const asked = options.rebin?.trim().toLowerCase();
  const rebin = asked === undefined || asked === "none" ? asked : parseRegrouping(asked);
  if (asked !== undefined && (!rebin || (rebin !== "none" && rebin.by === "background")))
    throw new InputError(`--rebin is "${options.rebin}". Write counts(20), snr(3) or none.`);
  return {
    xUnit: choose("xUnit", Object.keys(X_UNITS) as Display["xUnit"][], "keV"),
    yUnit: choose("yUnit", ["counts", "rate", "area"], "rate"),
    residuals: choose("residuals", ["sigma", "ratio", "difference"], "sigma"),
    rebin,
  };
}
