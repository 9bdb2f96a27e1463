import { setFlagsFromString } from "node:v8";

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
  ]) {
    setFlagsFromString(flag);
  }
}
