// The statistics of assembly/statistics.ts.
#pragma once
#include "elementary.h"

#define MIN_MODEL_COUNTS splat(1e-15)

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

INLINE pack poissonTerm(pack model, pack observed, pack *minModel) {
  *minModel = pmin(*minModel, model);
  return observed * logExcess(pmax(model, MIN_MODEL_COUNTS) / observed);
}

static void poissonDeviance(Arguments *args) {
  double *out = nextAddress(args);
  float *minModelOut = nextAddress(args), *model = nextAddress(args), *counts = nextAddress(args);
  const size_t bins = nextNumber(args);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    Sums sums = {{0}, {0}};
    pack minModel = splat(0x1.fffffep127);
    ADD_TERMS(sums, 0, bins, poissonTerm(load(model + LANES * bin + lane), splat(counts[bin]), &minModel));
    storeSums(out + lane, sums);
    store(minModelOut + lane, minModel);
  }
}

/** One row of the W statistic's data, as ../profiled-deviance.ts writes it. */
typedef struct {
  uint32_t bin;
  float total, alpha, modelFactor, backgroundFactor;
  float source, inverseSource, background, inverseBackground, fourBackground;
} ProfiledBin;

INLINE pack modelIn(const float *model, const ProfiledBin *row) { return load(model + LANES * (size_t)row->bin); }

INLINE pack sourceDeviance(pack mu, pack b, const ProfiledBin *row) {
  return splat(row->source) * logExcess((splat(row->alpha) * b + mu) * splat(row->inverseSource));
}

INLINE pack termWithoutBackground(const float *model, const ProfiledBin *row) {
  const pack mu = modelIn(model, row);
  const pack b = pmax(splat(row->total) - mu * splat(row->modelFactor), splat(0)) * splat(row->backgroundFactor);
  return sourceDeviance(mu, b, row) + b;
}

INLINE pack bestBackground(const float *model, const ProfiledBin *row) {
  const pack m = pmax(modelIn(model, row), MIN_MODEL_COUNTS) * splat(row->modelFactor);
  const pack q = splat(row->total) - m, product = splat(row->fourBackground) * m;
  const pack span = magnitude(q) + squareRoot(q * q + product);
  return (blend((bits)q >> 31, product / span, span) + (span - span)) * splat(row->backgroundFactor);
}

INLINE pack termWithBackground(const float *model, pack b, const ProfiledBin *row) {
  return sourceDeviance(modelIn(model, row), b, row) +
         splat(row->background) * logExcess(b * splat(row->inverseBackground));
}

static void profiledDeviance(Arguments *args) {
  double *out = nextAddress(args);
  float *scratch = nextAddress(args);
  const float *model = nextAddress(args);
  const ProfiledBin *data = nextAddress(args);
  const size_t zeroBackgroundBins = nextNumber(args), bins = nextNumber(args);
  for (int lane = 0; lane < LANES; lane += WIDTH, model += WIDTH) {
    Sums sums = {{0}, {0}};
    ADD_TERMS(sums, 0, zeroBackgroundBins, termWithoutBackground(model, data + bin));
    for (size_t bin = zeroBackgroundBins; bin < bins; bin++)
      store(scratch + LANES * (bin - zeroBackgroundBins) + lane, bestBackground(model, data + bin));
    ADD_TERMS(sums, zeroBackgroundBins, bins,
              termWithBackground(model, load(scratch + LANES * (bin - zeroBackgroundBins) + lane), data + bin));
    storeSums(out + lane, sums);
  }
}

INLINE pack square(pack x) { return x * x; }

static void squaredDistance(Arguments *args) {
  double *out = nextAddress(args);
  float *model = nextAddress(args), *values = nextAddress(args);
  const size_t bins = nextNumber(args);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    Sums sums = {{0}, {0}};
    ADD_TERMS(sums, 0, bins, square(load(model + LANES * bin + lane) - splat(values[bin])));
    storeSums(out + lane, sums);
  }
}
