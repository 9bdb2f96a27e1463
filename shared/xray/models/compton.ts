// Scattering by free electrons.

/** The rest energy of the electron. */
export const ELECTRON_KEV = 510.99895;
/** Thomson's cross-section in 1e-22 cm², times the 1.21 electrons that XSPEC counts per hydrogen atom. */
export const THOMSON_DEPTH = 0.00665246 * 1.2096;

/** The Klein-Nishina cross-section in units of the Thomson cross-section. */
export function kleinNishina(energyKeV: number): number {
  const x = energyKeV / ELECTRON_KEV;
  // At low energies the terms of the full formula cancel, so use its Taylor series.
  if (x < 1e-3) return 1 - 2 * x + 5.2 * x * x;
  const log = Math.log1p(2 * x);
  return (
    0.75 *
    (((1 + x) / x ** 3) * ((2 * x * (1 + x)) / (1 + 2 * x) - log) + log / (2 * x) - (1 + 3 * x) / (1 + 2 * x) ** 2)
  );
}
