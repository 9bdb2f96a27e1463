// The kernels that a campaign used. As for a run, they are listed in info/timing.json, because the other files must
// have the same bytes on every machine.
import { storedTiming } from "../../../run/result.js";
import { replaceText } from "../../../store/atomic.js";
import type { RunDirectory } from "../../../store/run-directory.js";
import { toJson } from "../../../store/run-files.js";

export const readKernels = (folder: string): readonly string[] => storedTiming(folder).kernels;

/** Adds `used` to the kernels that the campaign's earlier run segments recorded. */
export function recordKernels(directory: RunDirectory, used: readonly string[]): void {
  const kernels = [...new Set([...readKernels(directory.path), ...used])];
  replaceText(directory.file("timing"), toJson({ kernels }));
}
