// The functions of assembly/math.ts. Constants are rounded from float64, as AssemblyScript rounds them.
#pragma once

INLINE pack flushBelow(pack x, float limit) { return where(~(magnitude(x) < all(limit)), x); }
INLINE pack flush(pack x) { return flushBelow(x, 0x1p-126); }
INLINE bits isFarFromZero(pack x) { return x * x > all(0.12); }

INLINE pack exprelNearZero(pack x) {
  const pack x2 = x * x;
  const pack high = (all(0.00138814198) * x + all(0.00836907254)) * x2 + (all(0.0416672485) * x + all(0.166665063));
  return high * x2 + (all(0.499999978) * x + all(1));
}

INLINE pack expOf(pack x) {
  const pack clamped = pmin(pmax(x, all(-87)), all(88.8));
  const pack rounded = clamped * all(1.44269504) + all(12582912);
  const pack k = rounded - all(12582912);
  const pack r = clamped - k * all(0.693359375) - k * all(-2.12194440e-4);
  const pack powerOfTwo = (pack)(((unsignedBits)rounded << 23) + (unsignedBits)all(1));
  return where(~(x < all(-87)), (exprelNearZero(r) * r + all(1)) * powerOfTwo);
}

INLINE pack exprel(pack x) {
  const bits isFar = isFarFromZero(x);
  return any(isFar) ? either(isFar, (expOf(x) - all(1)) / x, exprelNearZero(x)) : exprelNearZero(x);
}

#if WIDTH <= 8
/** k and m of r = m 2^k, with m in [√½, √2). */
INLINE bits exponentOf(pack r) { return (bits)((unsignedBits)r - (unsignedBits)all(0.70710678)) >> 23; }
INLINE pack mantissaOf(pack r, bits k) { return (pack)((unsignedBits)r - ((unsignedBits)k << 23)); }

INLINE pack logExcess(pack r) {
  const bits k = exponentOf(r);
  const pack m = mantissaOf(r, k);
  const pack offset = m - all(1);
  const pack f = offset / (m + all(1));
  const pack f2 = f * f;
  const pack series = (all(-0.299251948) * f2 + all(-0.399748194)) * f2 + all(-0.666668156);
  const pack whole = toFloat(k) * all(-0.693147181) + (r - m);
  return f * (series * f2 + offset) + whole;
}
#endif
