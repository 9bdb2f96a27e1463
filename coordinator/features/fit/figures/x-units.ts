// The units in which the x axis of a spectrum can be drawn.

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
