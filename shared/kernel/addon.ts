// The compiled form of native/.
import { fileURLToPath } from "node:url";
import { installedFile } from "../installation.js";

/** The fastest first. */
export const INSTRUCTION_SETS = ["avx512", "avx2", "neon"] as const;
export type InstructionSet = (typeof INSTRUCTION_SETS)[number];

export type NativePrimitives = Record<string, (memory: ArrayBuffer, ...args: number[]) => void>;
/** It has the sets that this processor can run. */
export type Addon = Partial<Record<InstructionSet, NativePrimitives>>;

/** Named for the system, since the machines of a cluster may share one installation. */
export const ADDON_PATH = fileURLToPath(installedFile(`shared/kernel/${process.platform}-${process.arch}.node`));

/** What the last build left beside the addon. */
export interface BuildRecord {
  /** The sets that gave WebAssembly's bits on the machine that built them. */
  readonly checked: readonly InstructionSet[];
  /** Why there is no addon. */
  readonly fault?: string;
}

export const recordPathOf = (addonPath: string): string => `${addonPath}.json`;

export function loadAddon(path: string): Addon {
  const module = { exports: {} };
  process.dlopen(module, path);
  return module.exports;
}
