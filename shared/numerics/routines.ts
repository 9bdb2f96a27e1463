// Calls the functions of assembly/, where each is described.
import { readFileSync } from "node:fs";
import { RunError } from "../errors.js";
import { installedFile } from "../installation.js";

type Argument = number | Float64Array | Int32Array | Uint8Array | BigUint64Array;

type Exports = Record<string, (...args: number[]) => number> & { readonly memory: WebAssembly.Memory };

/** WebAssembly's memory never shrinks, so one that has grown beyond this is given up. */
const MAX_KEPT_BYTES = 2 ** 24;

let compiled: WebAssembly.Module | undefined;
let kept: Exports | undefined;

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

function call(name: string, outputs: number, args: readonly Argument[]): number {
  compiled ??= new WebAssembly.Module(readFileSync(installedFile("shared/numerics/routines.wasm")));
  const exports = (kept ??= new WebAssembly.Instance(compiled).exports as Exports);
  const { memory } = exports;
  try {
    const passed = args.map((own) => {
      if (typeof own === "number") return own;
      const address = exports.allocate(Math.min(own.byteLength, 2 ** 31)) >>> 0;
      new Uint8Array(memory.buffer, address).set(bytesOf(own));
      return address;
    });
    const result = exports[name](...passed);
    for (let k = 0; k < outputs; k++) {
      const out = bytesOf(args[k] as ArrayBufferView);
      out.set(new Uint8Array(memory.buffer, passed[k], out.length));
    }
    return result;
  } catch (error) {
    // That is how the allocator gives up.
    if (!(error instanceof WebAssembly.RuntimeError && error.message.includes("unreachable"))) throw error;
    throw new RunError("the run has too many points to be summarised in 4 GiB. Use fewer live points or steps.");
  } finally {
    exports.freeAll();
    if (memory.buffer.byteLength > MAX_KEPT_BYTES) kept = undefined;
  }
}

/** A function that copies its arrays into the routine's memory, and the first `outputs` of them back again. */
export function routine<Args extends Argument[]>(name: string, outputs: number): (...args: Args) => number {
  return (...args) => call(name, outputs, args);
}

export const asFloat64 = (values: ArrayLike<number>): Float64Array =>
  values instanceof Float64Array ? values : new Float64Array(values);
