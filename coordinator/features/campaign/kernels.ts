// Which kernels a campaign used. As for a run, that is in info/timing.json, and not in the files that all machines share.
import { storedTiming } from "../../run/result.js";
import { replaceText } from "../../store/atomic.js";
import type { RunDirectory } from "../../store/run-directory.js";
import { toJson } from "../../store/run-files.js";

export const kernelsOf = (folder: string): readonly string[] => storedTiming(folder).kernels;

/** Adds to those of its earlier legs. */
export function recordKernels(directory: RunDirectory, used: readonly string[]): void {
  const kernels = [...new Set([...kernelsOf(directory.path), ...used])];
  replaceText(directory.file("timing"), toJson({ kernels }));
}
