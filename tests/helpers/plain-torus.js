// An independent check of scripts/torus/, by the simplest Monte Carlo: one photon at a time, no weights in flight, and
// Woodcock tracking. The two share only the gas's total cross-section.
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
 * The cross-section for emitting iron Kα, in 1e-22 cm² per hydrogen atom. The constants are those of Murphy & Yaqoob
 * (2009): the abundance, the K shell's cross-section as a power law, the yield, and Kβ / Kα = 0.135.
 */
export const ironAlpha = (keV) => (keV > 7.124 ? (4.68e-5 * 337 * (keV / 7.124) ** -2.67 * 0.347) / 1.135 : 0);

const STEPS = 4000;
const STEP_KEV = Float64Array.from({ length: STEPS }, (_, i) => MIN_KEV * (MAX_KEV / MIN_KEV) ** ((i + 0.5) / STEPS));
const EXTINCTION = extinctionLookUp(STEP_KEV)(1);
const SCATTERING = STEP_KEV.map((keV) => {
  let total = 0;
  for (let i = 0; i < 200; i++) total += kleinNishinaDensity(keV, (i + 0.5) / 100 - 1) / 100;
  return THOMSON * total;
});

function randomDirection(rng) {
  const z = 2 * rng.uniform() - 1;
  const azimuth = 2 * Math.PI * rng.uniform();
  return [Math.sqrt(1 - z * z) * Math.cos(azimuth), Math.sqrt(1 - z * z) * Math.sin(azimuth), z];
}

/** Moves `position` to the next collision. Returns false if the photon leaves. */
function fly(position, direction, sigma, { logNH, sigmaDegrees, ringCover }, rng) {
  const equatorial = 10 ** (logNH - 22) / 0.9;
  for (let radius = Math.sqrt(position[0] ** 2 + position[1] ** 2 + position[2] ** 2); radius < 1;) {
    const toRing = Math.abs(radius - 0.09) - 0.01;
    const [maxDensity, reach] = toRing > 1e-3 ? [equatorial, toRing] : [RING_DENSITY, Infinity];
    const freePath = -Math.log(1 - rng.uniform()) / (maxDensity * sigma);
    for (let k = 0; k < 3; k++) position[k] += Math.min(freePath, reach) * direction[k];
    radius = Math.sqrt(position[0] ** 2 + position[1] ** 2 + position[2] ** 2);
    if (freePath > reach || radius < 0.08 || radius > 1) continue;
    const sine = Math.abs(position[2]) / radius;
    const density =
      radius < 0.1
        ? RING_DENSITY * Number(sine < ringCover)
        : equatorial * Math.exp(-(((Math.asin(sine) * 180) / Math.PI / sigmaDegrees) ** 2));
    if (rng.uniform() * maxDensity < density) return true;
  }
  return false;
}

/** The reprocessed photons above 4 keV that are seen at 0.25 < |cos i| < 0.75, for a norm of 1 and an index of 2. */
export function plainTorus(shape, photons, seed) {
  const rng = new Rng(seed, Purpose.probe);
  const span = Math.log(MAX_KEV / MIN_KEV);
  const observed = [];
  for (let photon = 0; photon < photons; photon++) {
    // Energies are drawn from E^-2. The weight applies the cut-off, and a factor of 2 because half the sky is observed.
    let keV = 1 / (1 / MIN_KEV - rng.uniform() * (1 / MIN_KEV - 1 / MAX_KEV));
    const weight = (2 * (1 / MIN_KEV - 1 / MAX_KEV) * Math.exp(-keV / 400)) / photons;
    const position = [0, 0, 0];
    let direction = randomDirection(rng);
    let isLine = false;
    for (let collisions = 0; keV > MIN_KEV; collisions++) {
      const step = Math.floor((STEPS * Math.log(keV / MIN_KEV)) / span);
      if (!fly(position, direction, EXTINCTION[step], shape, rng)) {
        if (collisions > 0 && Math.abs(Math.abs(direction[2]) - 0.5) < 0.25) observed.push({ keV, weight, isLine });
        break;
      }
      // Below 0 the photon scatters, up to ironAlpha it is re-emitted as Kα, and above that it is absorbed.
      const interaction = rng.uniform() * EXTINCTION[step] - SCATTERING[step];
      if (interaction > ironAlpha(keV)) break;
      if (interaction > 0) {
        keV = 6.4;
        direction = randomDirection(rng);
        isLine = true;
        continue;
      }
      let next, cosine;
      do {
        next = randomDirection(rng);
        cosine = next[0] * direction[0] + next[1] * direction[1] + next[2] * direction[2];
      } while (0.75 * rng.uniform() > kleinNishinaDensity(keV, cosine));
      keV /= 1 + (keV / ELECTRON_KEV) * (1 - cosine);
      direction = next;
    }
  }
  return observed;
}
