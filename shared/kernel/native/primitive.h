// The native kernel: the primitives of ../assembly, where each is described, with the same operations in the same
// order. The primitives are written once, in the headers of this folder. Each of avx2.c, avx512.c and neon.c defines a
// few operations on its registers, and then includes those headers.
#pragma once
#include <stddef.h>
#include <stdint.h>

enum { LANES = 8, MAX_ARGUMENTS = 9 };

/** A primitive reads its arguments one by one with nextAddress and nextNumber, in the order of ../primitives.ts. */
typedef struct {
  char *memory;
  const uint32_t *next;
} Arguments;

static inline void *nextAddress(Arguments *arguments) { return arguments->memory + *arguments->next++; }
static inline size_t nextNumber(Arguments *arguments) { return *arguments->next++; }

typedef struct {
  const char *name;
  void (*run)(Arguments *);
} Primitive;

/** Each list ends with an empty entry. */
extern const Primitive AVX2_PRIMITIVES[], AVX512_PRIMITIVES[], NEON_PRIMITIVES[];
