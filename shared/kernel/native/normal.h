// The normal profile of assembly/normal.ts.
#pragma once
#include "elementary.h"

static const float TAIL[] = {0.0998052225, 0.0983881423, 0.104648828,  0.029443303, 0.209880195,
                             -0.217499385, 0.306355807,  -0.157768234, 0.0267461005};

INLINE pack bell(pack x) { return expOf(x * x * all(-0.5)); }

INLINE pack tail(pack x) {
  const pack t = all(1) / (magnitude(x) * all(0.25) + all(1));
  pack sum = all(TAIL[8]);
  UNROLLED for (int power = 7; power >= 0; power--) sum = sum * t + all(TAIL[power]);
  return t * sum * bell(x);
}

INLINE pack narrowMass(pack m, pack h) {
  const pack m2 = m * m, h2 = h * h;
  const pack second = (m2 - all(1)) * all(0.166666667);
  const pack fourth = ((m2 + all(-6)) * m2 + all(3)) * all(0.00833333333);
  return h * all(0.797884561) * ((fourth * h2 + second) * h2 + all(1)) * bell(m);
}

INLINE pack wideMass(pack lower, pack upper) {
  const pack lowerTail = tail(lower), upperTail = tail(upper);
  const bits straddles = ((bits)lower ^ (bits)upper) >> 31;
  return either(straddles, all(1) - lowerTail - upperTail, magnitude(lowerTail - upperTail));
}

static void normalBins(Arguments *next) {
  float *out = address(next);
  double *lo = address(next), *hi = address(next), *centres = address(next);
  float *inverseSigmas = address(next), *lanes = address(next);
  const size_t bins = number(next);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    const pack inverseSigma = load(inverseSigmas + lane), factor = load(lanes + lane);
    doubles centre[2];
    __builtin_memcpy(centre, centres + lane, sizeof centre);
    for (size_t bin = 0; bin < bins; bin++) {
      const pack lower = fromHalves(lo[bin] - centre[0], lo[bin] - centre[1]) * inverseSigma;
      const pack upper = fromHalves(hi[bin] - centre[0], hi[bin] - centre[1]) * inverseSigma;
      const bits inReach = pmax(lower, -upper) < all(12.5);
      pack mass = all(0);
      if (any(inReach)) {
        const pack h = all(0.5 * (hi[bin] - lo[bin])) * inverseSigma;
        const bits isWide = h > all(0.15);
        if (any(~isWide & inReach)) mass = narrowMass((lower + upper) * all(0.5), h);
        if (any(isWide & inReach)) mass = either(isWide, wideMass(lower, upper), mass);
        mass = flush(where(inReach, mass * factor));
      }
      store(out + LANES * bin + lane, mass);
    }
  }
}
