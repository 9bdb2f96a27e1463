export const CM_PER_MPC = 3.085677581e24;
const LIGHT_KM_S = 299_792.458;
/** XSPEC's default cosmology, which is flat. H0 is in km/s/Mpc. */
export const DEFAULT_HUBBLE = 70;
export const DEFAULT_OMEGA_MATTER = 0.27;

/** (1 + z) c / H0 ∫ dz / √(Ωm (1 + z)³ + 1 - Ωm), by Simpson's rule in ln(1 + z). */
export function luminosityDistanceMpc(
  redshift: number,
  hubble = DEFAULT_HUBBLE,
  omegaMatter = DEFAULT_OMEGA_MATTER,
): number {
  const panels = 32;
  const step = Math.log1p(redshift) / panels;
  const integrand = (logOnePlusZ: number): number =>
    Math.exp(logOnePlusZ) / Math.sqrt(omegaMatter * Math.exp(3 * logOnePlusZ) + 1 - omegaMatter);
  let total = 0;
  for (let i = 0, atStart = integrand(0); i < panels; i++) {
    const atEnd = integrand((i + 1) * step);
    total += ((atStart + 4 * integrand((i + 0.5) * step) + atEnd) * step) / 6;
    atStart = atEnd;
  }
  return ((1 + redshift) * LIGHT_KM_S * total) / hubble;
}

/** 4π D², which turns a flux into a luminosity. */
export const sphereAreaCm2 = (distanceMpc: number): number => 4 * Math.PI * (CM_PER_MPC * distanceMpc) ** 2;

/**
 * The distance v / H0 that XSNAP uses, which is not a luminosity distance. v is cz below a redshift of 0.1, and the
 * relativistic Doppler speed from there on.
 */
export function dopplerDistanceMpc(
  redshift: number,
  hubble = DEFAULT_HUBBLE,
  isRelativistic = redshift >= 0.1,
): number {
  const squared = (1 + redshift) ** 2;
  return (LIGHT_KM_S * (isRelativistic ? (squared - 1) / (squared + 1) : redshift)) / hubble;
}
