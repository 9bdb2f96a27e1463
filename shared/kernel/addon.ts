// Where the native kernel, a Node-API addon compiled from native/, is kept, and what it exports.
import { fileURLToPath } from "node:url";
import { installedFile } from "../installation.js";

/** The fastest first. */
export const INSTRUCTION_SETS = ["avx512", "avx2", "neon"] as const;
export type InstructionSet = (typeof INSTRUCTION_SETS)[number];

export type NativePrimitives = Record<string, (memory: ArrayBuffer, ...args: number[]) => void>;
/** The addon's exports: the primitives of each instruction set that this processor can run. */
export type Addon = Partial<Record<InstructionSet, NativePrimitives>>;

/** The file is named after the platform and processor, since the machines of a cluster may share one installation. */
export const ADDON_PATH = fileURLToPath(installedFile(`shared/kernel/${process.platform}-${process.arch}.node`));

/** The outcome of the addon's last build, kept as JSON beside the addon. */
export interface BuildRecord {
  /** The instruction sets that gave WebAssembly's bits on the machine that built them. */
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
