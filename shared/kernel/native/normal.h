// The normal profile of assembly/normal.ts.
#pragma once
#include "elementary.h"

static const float TAIL[] = {0.0998052225, 0.0983881423, 0.104648828,  0.029443303, 0.209880195,
                             -0.217499385, 0.306355807,  -0.157768234, 0.0267461005};

INLINE pack unitGaussian(pack x) { return expOf(x * x * splat(-0.5)); }

INLINE pack tail(pack x) {
  const pack t = splat(1) / (magnitude(x) * splat(0.25) + splat(1));
  pack sum = splat(TAIL[8]);
  UNROLLED for (int power = 7; power >= 0; power--) sum = sum * t + splat(TAIL[power]);
  return t * sum * unitGaussian(x);
}

INLINE pack narrowMass(pack m, pack h) {
  const pack m2 = m * m, h2 = h * h;
  const pack second = (m2 - splat(1)) * splat(0.166666667);
  const pack fourth = ((m2 + splat(-6)) * m2 + splat(3)) * splat(0.00833333333);
  return h * splat(0.797884561) * ((fourth * h2 + second) * h2 + splat(1)) * unitGaussian(m);
}

INLINE pack wideMass(pack lower, pack upper) {
  const pack lowerTail = tail(lower), upperTail = tail(upper);
  const bits straddles = ((bits)lower ^ (bits)upper) >> 31;
  return blend(straddles, splat(1) - lowerTail - upperTail, magnitude(lowerTail - upperTail));
}

/** This many bins go through each stage together, so that their long chains of operations can overlap. */
enum { NORMAL_BINS = 4 };
#define FOR_NORMAL_BINS UNROLLED for (int k = 0; k < NORMAL_BINS; k++)

static void normalBins(Arguments *args) {
  float *out = nextAddress(args);
  double *lo = nextAddress(args), *hi = nextAddress(args), *centres = nextAddress(args);
  float *inverseSigmas = nextAddress(args), *lanes = nextAddress(args);
  const size_t bins = nextNumber(args);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    const pack inverseSigma = load(inverseSigmas + lane), factor = load(lanes + lane);
    doubles centre[2];
    __builtin_memcpy(centre, centres + lane, sizeof centre);
    for (size_t first = 0; first < bins; first += NORMAL_BINS) {
      // The last bin is repeated to fill its group.
      size_t bin[NORMAL_BINS];
      pack lower[NORMAL_BINS], upper[NORMAL_BINS], h[NORMAL_BINS], mass[NORMAL_BINS];
      bits inReach[NORMAL_BINS], someInReach = {0};
      FOR_NORMAL_BINS {
        bin[k] = first + k < bins ? first + k : bins - 1;
        lower[k] = fromHalves(lo[bin[k]] - centre[0], lo[bin[k]] - centre[1]) * inverseSigma;
        upper[k] = fromHalves(hi[bin[k]] - centre[0], hi[bin[k]] - centre[1]) * inverseSigma;
        someInReach |= inReach[k] = pmax(lower[k], -upper[k]) < splat(12.5);
        mass[k] = splat(0);
      }
      if (any(someInReach)) {
        bits someWide = {0};
        FOR_NORMAL_BINS {
          h[k] = splat(0.5 * (hi[bin[k]] - lo[bin[k]])) * inverseSigma;
          someWide |= inReach[k] & (h[k] > splat(0.15));
          // Lanes beyond 12.5 sigma are evaluated at 0, since products in the far tail are denormal and slow.
          mass[k] = narrowMass(masked(inReach[k], (lower[k] + upper[k]) * splat(0.5)), h[k]);
        }
        if (any(someWide)) FOR_NORMAL_BINS mass[k] = blend(h[k] > splat(0.15), wideMass(lower[k], upper[k]), mass[k]);
        FOR_NORMAL_BINS mass[k] = flush(masked(inReach[k], mass[k] * factor));
      }
      FOR_NORMAL_BINS store(out + LANES * bin[k] + lane, mass[k]);
    }
  }
}
