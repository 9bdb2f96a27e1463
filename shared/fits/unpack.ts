// Compressed FITS files. A small one can unpack to gigabytes, so a large result is measured before it is held.
import { spawnSync } from "node:child_process";
import { gunzipSync } from "node:zlib";
import { InputError, messageOf } from "../errors.js";

export const MAX_FITS_BYTES = 2 ** 31;
const UNMEASURED_BYTES = 2 ** 27;

/** zlib streams only asynchronously, so a child process counts. It stops at the limit, or at a fault. */
const COUNT_BYTES = `let bytes = 0;
const done = () => process.stdout.write(String(bytes), () => process.exit());
const stream = process.stdin.pipe(require("node:zlib").createGunzip({ chunkSize: 2 ** 20 }));
stream.on("data", ({ length }) => (bytes += length) >= ${MAX_FITS_BYTES} && stream.destroy());
stream.on("error", () => {}).on("close", done);`;

const OTHER_PACKINGS: readonly (readonly [start: string, tool: string])[] = [
  ["\x1f\x9d", "uncompress"],
  ["BZh", "bunzip2"],
  ["\xfd7zXZ", "unxz"],
  ["\x28\xb5\x2f\xfd", "unzstd"],
  ["PK\x03\x04", "unzip"],
];

export function isGzip(bytes: Uint8Array): boolean {
  return bytes[0] === 0x1f && bytes[1] === 0x8b;
}

/** Undefined if the result would be longer than `mostBytes`. */
function gunzipUpTo(bytes: Buffer, mostBytes: number, chunkSize: number): Buffer | undefined {
  try {
    return gunzipSync(bytes, { maxOutputLength: mostBytes, chunkSize });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE") return undefined;
    throw new InputError(`the gzip data are truncated or damaged (${messageOf(error)}). Get a fresh copy.`);
  }
}

function gunzip(bytes: Buffer): Buffer {
  const small = gunzipUpTo(bytes, UNMEASURED_BYTES, 2 ** 18);
  if (small) return small;
  const counted = spawnSync(process.execPath, ["--input-type=commonjs", "-e", COUNT_BYTES], { input: bytes });
  const size = Number(counted.stdout) || UNMEASURED_BYTES;
  const large = size < MAX_FITS_BYTES && gunzipUpTo(bytes, MAX_FITS_BYTES - 1, size + 1);
  if (large) return large;
  throw new InputError("it unpacks to more than the limit of 2 GiB per FITS file. Rebin it, or split it.");
}

/** The bytes themselves if they are not compressed. A download may have been gzipped a second time. */
export function unpack(bytes: Buffer): Buffer {
  for (let layer = 0; layer < 2 && isGzip(bytes); layer++) bytes = gunzip(bytes);
  const start = bytes.toString("latin1", 0, 8);
  const tool = OTHER_PACKINGS.find(([magic]) => start.startsWith(magic))?.[1];
  if (tool) throw new InputError(`it is compressed, and not with gzip. Unpack it with ${tool}.`);
  if (bytes.toString("latin1", 257, 262) === "ustar")
    throw new InputError("this is a tar archive. Unpack it, and name a file in it.");
  return bytes;
}
