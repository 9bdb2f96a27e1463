// Unpacks the archives of stored runs and campaigns.
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliDecompressSync, crc32 } from "node:zlib";
import { INPUTS, listFiles } from "../../dist/scripts/release/checkout.js";
import { RECORDING_FOLDER } from "../../dist/scripts/release/stored-runs.js";

/** A folder with run/ and inputs/. Its path is as long as the recording folder's, since mkdtemp adds six characters. */
export function unpack(t, archive) {
  const cwd = mkdtempSync(RECORDING_FOLDER.slice(0, -6));
  t.teardown(() => rmSync(cwd, { recursive: true, force: true }));
  execFileSync("tar", ["-xf", "-", "-C", cwd], { input: brotliDecompressSync(readFileSync(archive)) });
  cpSync(INPUTS, join(cwd, "inputs"), { recursive: true });
  return cwd;
}

/**
 * Makes a run look as if it had been started in `cwd`. The two paths have one length, so a journal's records
 * ([length][CRC-32][content]) keep their lengths and need only new checksums.
 */
export function rewritePaths(cwd) {
  for (const name of listFiles(join(cwd, "run")).filter((file) => !file.endsWith(".hdf5"))) {
    const path = join(cwd, "run", name);
    const text = readFileSync(path, "latin1");
    if (!text.includes(RECORDING_FOLDER)) continue;
    const bytes = Buffer.from(text.replaceAll(RECORDING_FOLDER, cwd), "latin1");
    for (let start = 0; name === "results/journal" && start + 8 <= bytes.length;) {
      const end = start + 8 + bytes.readUInt32LE(start);
      if (end <= bytes.length) bytes.writeUInt32LE(crc32(bytes.subarray(start + 8, end)), start + 4);
      start = end;
    }
    writeFileSync(path, bytes);
  }
}
