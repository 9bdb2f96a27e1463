// The statistics of assembly/statistics.ts.
#pragma once
#include "elementary.h"

#define SMALLEST_MODEL all(1e-15)

/** The float64 sums of one pack's lanes. */
typedef struct {
  doubles low, high;
} Sums;

INLINE void accumulate(Sums *sums, pack terms) {
  sums->low += lowHalf(terms);
  sums->high += highHalf(terms);
}

INLINE void storeSums(double *to, Sums sums) { __builtin_memcpy(to, &sums, sizeof sums); }

#ifndef TERMS
#define TERMS 4
#endif

/** Adds `term`, an expression in `bin`, for each bin in turn. Several are formed at a time, so that they overlap. */
#define ADD_TERMS(sums, from, end, term)                                                                             \
  do {                                                                                                               \
    size_t group = (from);                                                                                           \
    for (; group + TERMS <= (end); group += TERMS) {                                                                 \
      pack terms[TERMS];                                                                                             \
      UNROLLED for (size_t member = 0, bin = group; member < TERMS; member++, bin++) terms[member] = (term);         \
      UNROLLED for (size_t member = 0; member < TERMS; member++) accumulate(&sums, terms[member]);                   \
    }                                                                                                                \
    for (size_t bin = group; bin < (end); bin++) accumulate(&sums, term);                                            \
  } while (0)

INLINE pack poissonTerm(pack model, pack observed, pack *least) {
  *least = pmin(*least, model);
  return observed * logExcess(pmax(model, SMALLEST_MODEL) / observed);
}

static void poissonDeviance(Arguments *next) {
  double *out = address(next);
  float *leastOut = address(next), *model = address(next), *counts = address(next);
  const size_t bins = number(next);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    Sums sums = {{0}, {0}};
    pack least = all(0x1.fffffep127);
    ADD_TERMS(sums, 0, bins, poissonTerm(load(model + LANES * bin + lane), all(counts[bin]), &least));
    storeSums(out + lane, sums);
    store(leastOut + lane, least);
  }
}

typedef struct {
  uint32_t bin;
  float total, alpha, stretch, shrink, source, inverseSource, background, inverseBackground, fourBackground;
} ProfiledBin;

INLINE pack modelIn(const float *model, const ProfiledBin *own) { return load(model + LANES * (size_t)own->bin); }

INLINE pack sourceDeviance(pack mu, pack b, const ProfiledBin *own) {
  return all(own->source) * logExcess((all(own->alpha) * b + mu) * all(own->inverseSource));
}

INLINE pack termWithoutBackground(const float *model, const ProfiledBin *own) {
  const pack mu = modelIn(model, own);
  const pack b = pmax(all(own->total) - mu * all(own->stretch), all(0)) * all(own->shrink);
  return sourceDeviance(mu, b, own) + b;
}

INLINE pack bestBackground(const float *model, const ProfiledBin *own) {
  const pack m = pmax(modelIn(model, own), SMALLEST_MODEL) * all(own->stretch);
  const pack q = all(own->total) - m, product = all(own->fourBackground) * m;
  const pack span = magnitude(q) + root(q * q + product);
  return (either((bits)q >> 31, product / span, span) + (span - span)) * all(own->shrink);
}

INLINE pack termWithBackground(const float *model, pack b, const ProfiledBin *own) {
  return sourceDeviance(modelIn(model, own), b, own) + all(own->background) * logExcess(b * all(own->inverseBackground));
}

static void profiledDeviance(Arguments *next) {
  double *out = address(next);
  float *scratch = address(next);
  const float *model = address(next);
  const ProfiledBin *data = address(next);
  const size_t bare = number(next), bins = number(next);
  for (int lane = 0; lane < LANES; lane += WIDTH, model += WIDTH) {
    Sums sums = {{0}, {0}};
    ADD_TERMS(sums, 0, bare, termWithoutBackground(model, data + bin));
    for (size_t bin = bare; bin < bins; bin++)
      store(scratch + LANES * (bin - bare) + lane, bestBackground(model, data + bin));
    ADD_TERMS(sums, bare, bins, termWithBackground(model, load(scratch + LANES * (bin - bare) + lane), data + bin));
    storeSums(out + lane, sums);
  }
}

INLINE pack square(pack x) { return x * x; }

static void squaredDistance(Arguments *next) {
  double *out = address(next);
  float *model = address(next), *values = address(next);
  const size_t bins = number(next);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    Sums sums = {{0}, {0}};
    ADD_TERMS(sums, 0, bins, square(load(model + LANES * bin + lane) - all(values[bin])));
    storeSums(out + lane, sums);
  }
}
