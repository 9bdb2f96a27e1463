// The functions of assembly/math.ts. Constants are rounded from float64, as AssemblyScript rounds them.
#pragma once

INLINE pack flushBelow(pack x, float limit) { return masked(~(magnitude(x) < splat(limit)), x); }
INLINE pack flush(pack x) { return flushBelow(x, 0x1p-126); }
INLINE bits isFarFromZero(pack x) { return x * x > splat(0.12); }

INLINE pack exprelNearZero(pack x) {
  const pack x2 = x * x;
  const pack high =
      (splat(0.00138814198) * x + splat(0.00836907254)) * x2 + (splat(0.0416672485) * x + splat(0.166665063));
  return high * x2 + (splat(0.499999978) * x + splat(1));
}

INLINE pack expOf(pack x) {
  const pack clamped = pmin(pmax(x, splat(-87)), splat(88.8));
  const pack rounded = clamped * splat(1.44269504) + splat(12582912);
  const pack k = rounded - splat(12582912);
  const pack r = clamped - k * splat(0.693359375) - k * splat(-2.12194440e-4);
  const pack powerOfTwo = (pack)(((unsignedBits)rounded << 23) + (unsignedBits)splat(1));
  return masked(~(x < splat(-87)), (exprelNearZero(r) * r + splat(1)) * powerOfTwo);
}

INLINE pack exprel(pack x) {
  const bits isFar = isFarFromZero(x);
  return any(isFar) ? blend(isFar, (expOf(x) - splat(1)) / x, exprelNearZero(x)) : exprelNearZero(x);
}

#if WIDTH <= 8
/** k and m of r = m 2^k, with m in [√½, √2). */
INLINE bits exponentOf(pack r) { return (bits)((unsignedBits)r - (unsignedBits)splat(0.70710678)) >> 23; }
INLINE pack mantissaOf(pack r, bits k) { return (pack)((unsignedBits)r - ((unsignedBits)k << 23)); }

INLINE pack logExcess(pack r) {
  const bits k = exponentOf(r);
  const pack m = mantissaOf(r, k);
  const pack offset = m - splat(1);
  const pack f = offset / (m + splat(1));
  const pack f2 = f * f;
  const pack series = (splat(-0.299251948) * f2 + splat(-0.399748194)) * f2 + splat(-0.666668156);
  const pack whole = toFloat(k) * splat(-0.693147181) + (r - m);
  return f * (series * f2 + offset) + whole;
}
#endif
