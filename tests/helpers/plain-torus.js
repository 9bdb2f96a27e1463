// The torus by the plainest Monte Carlo there is: one photon at a time, no weights in flight, and Woodcock's tracking.
// It shares only the gas's total absorption with scripts/torus/.
import { Purpose, Rng } from "../../dist/shared/numerics/random.js";
import { extinctionLookUp } from "../../dist/shared/xray/models/torus-physics.js";

const ELECTRON_KEV = 511;
const THOMSON = 1.21 * 0.006652;
const [MIN_KEV, MAX_KEV] = [4, 2000];
const RING_DENSITY = 1000 / 0.02;

/** dσ/dcos θ over Thomson's cross-section. */
export function kleinNishinaDensity(keV, cosine) {
  const ratio = 1 / (1 + (keV / ELECTRON_KEV) * (1 - cosine));
  return (3 / 8) * ratio ** 2 * (ratio + 1 / ratio - 1 + cosine ** 2);
}

/**
 * For iron's Kα, in 1e-22 cm² per hydrogen atom, with the constants of Murphy & Yaqoob (2009): the abundance, the
 * K shell's cross-section as a power law, the yield, and Kβ / Kα = 0.135.
 */
export const ironAlpha = (keV) => (keV > 7.124 ? (4.68e-5 * 337 * (keV / 7.124) ** -2.67 * 0.347) / 1.135 : 0);

const STEPS = 4000;
const STEP_KEV = Float64Array.from({ length: STEPS }, (_, i) => MIN_KEV * (MAX_KEV / MIN_KEV) ** ((i + 0.5) / STEPS));
const TOTAL = extinctionLookUp(STEP_KEV)(1);
const SCATTERING = STEP_KEV.map((keV) => {
  let total = 0;
  for (let i = 0; i < 200; i++) total += kleinNishinaDensity(keV, (i + 0.5) / 100 - 1) / 100;
  return THOMSON * total;
});

function anyDirection(rng) {
  const [z, azimuth] = [2 * rng.uniform() - 1, 2 * Math.PI * rng.uniform()];
  return [Math.sqrt(1 - z * z) * Math.cos(azimuth), Math.sqrt(1 - z * z) * Math.sin(azimuth), z];
}

/** Moves `at` to the next collision. False if the photon leaves. */
function fly(at, direction, sigma, { logNH, sigmaDegrees, ringCover }, rng) {
  const equatorial = 10 ** (logNH - 22) / 0.9;
  for (let radius = Math.sqrt(at[0] ** 2 + at[1] ** 2 + at[2] ** 2); radius < 1;) {
    const toRing = Math.abs(radius - 0.09) - 0.01;
    const [bound, reach] = toRing > 1e-3 ? [equatorial, toRing] : [RING_DENSITY, Infinity];
    const free = -Math.log(1 - rng.uniform()) / (bound * sigma);
    for (let k = 0; k < 3; k++) at[k] += Math.min(free, reach) * direction[k];
    radius = Math.sqrt(at[0] ** 2 + at[1] ** 2 + at[2] ** 2);
    if (free > reach || radius < 0.08 || radius > 1) continue;
    const sine = Math.abs(at[2]) / radius;
    const density =
      radius < 0.1
        ? RING_DENSITY * Number(sine < ringCover)
        : equatorial * Math.exp(-(((Math.asin(sine) * 180) / Math.PI / sigmaDegrees) ** 2));
    if (rng.uniform() * bound < density) return true;
  }
  return false;
}

/** The reprocessed photons above 4 keV that are seen at 0.25 < |cos i| < 0.75, for a norm of 1 and an index of 2. */
export function plainTorus(shape, photons, seed) {
  const rng = new Rng(seed, Purpose.probe);
  const span = Math.log(MAX_KEV / MIN_KEV);
  const seen = [];
  for (let photon = 0; photon < photons; photon++) {
    // Drawn as E^-2 without the cut-off, and doubled as half the sky is watched.
    let keV = 1 / (1 / MIN_KEV - rng.uniform() * (1 / MIN_KEV - 1 / MAX_KEV));
    const weight = (2 * (1 / MIN_KEV - 1 / MAX_KEV) * Math.exp(-keV / 400)) / photons;
    const at = [0, 0, 0];
    let [direction, isLine] = [anyDirection(rng), false];
    for (let collisions = 0; keV > MIN_KEV; collisions++) {
      const step = Math.floor((STEPS * Math.log(keV / MIN_KEV)) / span);
      if (!fly(at, direction, TOTAL[step], shape, rng)) {
        if (collisions > 0 && Math.abs(Math.abs(direction[2]) - 0.5) < 0.25) seen.push({ keV, weight, isLine });
        break;
      }
      const fate = rng.uniform() * TOTAL[step] - SCATTERING[step];
      if (fate > ironAlpha(keV)) break;
      if (fate > 0) {
        [keV, direction, isLine] = [6.4, anyDirection(rng), true];
        continue;
      }
      let next, cosine;
      do {
        next = anyDirection(rng);
        cosine = next[0] * direction[0] + next[1] * direction[1] + next[2] * direction[2];
      } while (0.75 * rng.uniform() > kleinNishinaDensity(keV, cosine));
      [keV, direction] = [keV / (1 + (keV / ELECTRON_KEV) * (1 - cosine)), next];
    }
  }
  return seen;
}
