// Float64 routines that run only a few times, on long arrays. As JavaScript they would end before V8 had optimised
// them. Unlike the kernel, this module allocates its own memory. ../routines.ts calls the routines.
export { formatRows } from "./decimal";
export { divergences, information, integrate, replicaEvidences, runningEvidence } from "./evidence";
export { sortOrder, weightedQuantiles } from "./order";

/** Allocates an array of any element type, and returns its address. */
export function allocate(bytes: usize): usize {
  return __new(bytes, idof<ArrayBuffer>());
}

export function freeAll(): void {
  heap.reset();
}
