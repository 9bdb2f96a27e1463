// Float64 routines that run once or twice on long arrays: too seldom for JavaScript to be compiled in time. They are a
// module of their own, which allocates as it goes. ../routines.ts calls them, and describes how.
export { formatRows } from "./decimal";
export { divergences, integrate, replicaEvidences, runningEvidence } from "./evidence";
export { sortOrder, weightedQuantiles } from "./order";

/** The address of an array of any kind. */
export function allocate(bytes: usize): usize {
  return __new(bytes, idof<ArrayBuffer>());
}

export function freeAll(): void {
  heap.reset();
}
