// Which kernel this process uses. No instruction set is used before it has given WebAssembly's bits.
import { existsSync, readFileSync } from "node:fs";
import { InputError, messageOf } from "../errors.js";
import {
  type Addon,
  ADDON_PATH,
  type BuildRecord,
  INSTRUCTION_SETS,
  type InstructionSet,
  loadAddon,
  type NativePrimitives,
  recordPathOf,
} from "./addon.js";
import { differingPrimitives } from "./self-check.js";

export type KernelName = InstructionSet | "wasm";

interface Survey {
  readonly usable: Addon;
  /** Why a set, or under "all" the whole addon, is not usable although the processor may have it. */
  readonly faults: Partial<Record<InstructionSet | "all", string>>;
}

function readRecord(): BuildRecord {
  try {
    return JSON.parse(readFileSync(recordPathOf(ADDON_PATH), "utf8")) as BuildRecord;
  } catch {
    return { checked: [] };
  }
}

function survey(): Survey {
  const { checked, fault = "its build has not been run" } = readRecord();
  const found: Survey = { usable: {}, faults: {} };
  if (!existsSync(ADDON_PATH)) return { usable: {}, faults: { all: `there is no native kernel, as ${fault}` } };
  try {
    for (const [set, primitives] of Object.entries(loadAddon(ADDON_PATH)) as [InstructionSet, NativePrimitives][]) {
      // A cluster's nodes may have instructions that the machine which built the addon lacks.
      const differing = checked.includes(set) ? [] : differingPrimitives(primitives);
      if (differing.length === 0) found.usable[set] = primitives;
      else found.faults[set] = `${set} does not give WebAssembly's bits in ${differing.join(", ")}`;
    }
  } catch (error) {
    return { usable: {}, faults: { all: `the native kernel does not load (${messageOf(error)})` } };
  }
  return found;
}

let surveyed: Survey | undefined;
const known = (): Survey => (surveyed ??= survey());

/** The kernels that can run here, the fastest first. */
export function availableKernels(): KernelName[] {
  return [...INSTRUCTION_SETS.filter((set) => known().usable[set]), "wasm"];
}

/** What keeps a faster kernel from use, other than the processor. */
export function kernelFaults(): string[] {
  return Object.values(known().faults);
}

/** The kernel that this process uses: the one named by ROOKERY_KERNEL, or else the fastest. */
export function kernelName(): KernelName {
  const given = process.env.ROOKERY_KERNEL;
  const asked = given?.trim().toLowerCase();
  if (asked === "wasm") return asked;
  const available = availableKernels();
  const found = available.find((name) => !asked || name === asked);
  if (found) return found;
  const { faults } = known();
  const set = INSTRUCTION_SETS.find((name) => name === asked);
  const reason = set
    ? (faults.all ?? faults[set] ?? "this processor lacks those instructions")
    : "there is no such kernel";
  throw new InputError(
    `ROOKERY_KERNEL is "${given}", but ${reason}. Unset it, or set it to ${available.join(" or ")}.`,
  );
}

/** Those of a kernel's primitives that have a native form. */
export function nativePrimitives(name: KernelName): NativePrimitives {
  return name === "wasm" ? {} : known().usable[name]!;
}
