import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/**
 * Makes V8's optimising compiler less eager, for the processes that are ours alone. On one core it otherwise spends a
 * fifth of a small fit compiling code that is about to finish. Later versions of V8 have a cheaper middle tier, and
 * other flags. No result depends on this.
 */
export function tuneEngine(): void {
  if (!process.versions.v8.startsWith("11.")) return;
  for (const flag of [
    "--interrupt-budget=500000",
    "--max-inlined-bytecode-size-cumulative=300",
    "--no-turbo-loop-peeling",
    "--wasm-tiering-budget=20000000",
    // Most of HDF5 is never called.
    "--wasm-lazy-validation",
  ]) {
    setFlagsFromString(flag);
  }
}

/** For workers, of which a node holds many: V8's space for new objects would otherwise grow to 32 MB in each. */
export function keepHeapSmall(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
}

/** Each collection waits this many times as long as the last one took. */
const COLLECTION_PATIENCE = 200;
let collect: (() => void) | undefined;
let nextCollectionAt = 0;

/** Typed arrays lie outside the heap, where V8 lets tens of megabytes of dead ones gather before it looks. */
export function collectGarbageIfDue(): void {
  const start = performance.now();
  if (start < nextCollectionAt) return;
  if (!collect) setFlagsFromString("--expose-gc");
  (collect ??= runInNewContext("gc") as () => void)();
  nextCollectionAt = start + COLLECTION_PATIENCE * (performance.now() - start);
}
