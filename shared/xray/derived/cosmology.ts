export const CM_PER_MPC = 3.085677581e24;
const LIGHT_KM_S = 299_792.458;
/** XSPEC's default: flat, with H0 in km/s/Mpc. */
const [HUBBLE, OMEGA_MATTER] = [70, 0.27];

/** (1 + z) c / H0 ∫ dz / √(Ωm (1 + z)³ + 1 - Ωm), by Simpson's rule in ln(1 + z). */
export function luminosityDistanceMpc(redshift: number, hubble = HUBBLE, omegaMatter = OMEGA_MATTER): number {
  const panels = 32;
  const step = Math.log1p(redshift) / panels;
  const at = (log: number): number => Math.exp(log) / Math.sqrt(omegaMatter * Math.exp(3 * log) + 1 - omegaMatter);
  let total = 0;
  for (let i = 0; i < panels; i++) total += ((at(i * step) + 4 * at((i + 0.5) * step) + at((i + 1) * step)) * step) / 6;
  return ((1 + redshift) * LIGHT_KM_S * total) / hubble;
}

/** The area over which a luminosity is spread at this distance. */
export const sphereCm2 = (distanceMpc: number): number => 4 * Math.PI * (CM_PER_MPC * distanceMpc) ** 2;

/** XSNAP's v / H0, which is no luminosity distance: v = cz below a redshift of 0.1, and the relativistic speed from there. */
export function dopplerDistanceMpc(redshift: number, hubble = HUBBLE, isRelativistic = redshift >= 0.1): number {
  const squared = (1 + redshift) ** 2;
  return (LIGHT_KM_S * (isRelativistic ? (squared - 1) / (squared + 1) : redshift)) / hubble;
}
