import { createHash } from "node:crypto";
import { Packr } from "msgpackr";

/** Typed arrays travel as raw bytes. Without shared records, each frame can be read alone. */
const packr = new Packr({ moreTypes: true, useRecords: false });

export function encode(value: unknown): Buffer {
  return packr.pack(value);
}

/** For bytes from an authenticated peer or under a checksum: the type is taken on trust. */
export function decode<Value>(bytes: Uint8Array): Value {
  return packr.unpack(bytes) as Value;
}

export function sha256(bytes: Uint8Array | string): string {
  return createHash("sha256").update(bytes).digest("hex");
}
