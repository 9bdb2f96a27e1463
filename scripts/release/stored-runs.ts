// What the recorder of a release's stored runs and the tests that open them have in common.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { listFiles } from "./checkout.js";

/** Runs name their inputs by absolute paths, so they are recorded in a folder that says nothing of the machine. */
export const RECORDING_FOLDER = "/tmp/rookery-fixtures";

export type StoredState = "finished" | "stopped" | "killed";

export interface StoredCase {
  /** The command line, without its --out. */
  readonly line: string;
  /** Each is an archive NAME-STATE.tar.br (a tar file, compressed by Brotli) of a folder named `run`. */
  readonly states: readonly StoredState[];
  /** The likelihood calls of the unbroken run. */
  readonly calls: number;
  /** The likelihood calls that the release's own `status` found in each state. */
  readonly savedCalls: Partial<Record<StoredState, number>>;
  /** The `resultDigests` of the unbroken run. */
  readonly digests: Readonly<Record<string, string>>;
}

/** Node's builds round Math.exp and its like differently, so equal bytes are promised only on the same kind of build. */
export function currentPlatform(): string {
  return `Node ${process.versions.node.split(".")[0]} on ${process.platform} ${process.arch}`;
}

/** The start of the SHA-256 of each chain and table of results in `cwd`/run. Paths are read as relative to `cwd`. */
export function resultDigests(cwd: string): Record<string, string> {
  const run = join(cwd, "run");
  const names = listFiles(run).filter((name) =>
    /^(chains\/.*|info\/results\.json|info\/post_summary\.csv|results\.csv|post_equal_weights\.dat)$/.test(name),
  );
  const digestOf = (name: string): string => {
    const text = readFileSync(join(run, name), "utf8").replaceAll(`${cwd}/`, "");
    return createHash("sha256").update(text).digest("hex").slice(0, 16);
  };
  return Object.fromEntries(names.map((name) => [name, digestOf(name)]));
}
