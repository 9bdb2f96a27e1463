// Runs the command of any built checkout, as a user would. Nothing here depends on a checkout's internal modules.
import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

/** The checkout that holds this script, which runs from dist/scripts/release/. */
export const THIS_CHECKOUT = resolve(fileURLToPath(new URL("../../../", import.meta.url)));
/** Small spectra, fit files and problems that never change, as the stored runs of every release refer to them. */
export const INPUTS = join(THIS_CHECKOUT, "tests/fixtures/release-inputs");

/** Only a guard against a command that hangs. */
const TIMEOUT_MS = 30 * 60_000;
/** Variables of the caller's shell that would change what a command does. */
const CLEARED_VARIABLES = /^(ROOKERY_NO_REPORT|BKGMODELDIR|FILENAME|ELO|EHI|MODELDIR|WITHAPEC|NLIVEPOINTS)$/;

export interface Exit {
  readonly status: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface RunningCommand {
  readonly child: ChildProcess;
  readonly exit: Promise<Exit>;
}

/** The folder of a built checkout, from a script's argument. */
export function builtCheckout(folder: string | undefined): string {
  if (folder !== undefined && existsSync(join(folder, "dist/bin/rookery.js"))) return resolve(folder);
  throw new Error(`Name the folder of a checkout in which "npm run build" has been run (got ${folder ?? "none"}).`);
}

/** Where the records of a checkout's release are kept, as in tests/fixtures/release-0.1.0. */
export function fixtureFolderOf(checkout: string): string {
  const { version } = JSON.parse(readFileSync(join(checkout, "package.json"), "utf8")) as { version: string };
  return join(THIS_CHECKOUT, "tests/fixtures", `release-${version}`);
}

/** Starts `rookery LINE` in the folder `cwd`. The line is split at spaces, so no argument may contain one. */
export function startCommand(checkout: string, line: string, cwd: string, env: NodeJS.ProcessEnv = {}): RunningCommand {
  const inherited = Object.entries(process.env).filter(([name]) => !CLEARED_VARIABLES.test(name));
  const child = spawn(process.execPath, [join(checkout, "dist/bin/rookery.js"), ...line.trim().split(/\s+/)], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env },
    stdio: ["ignore", "pipe", "pipe"],
    timeout: TIMEOUT_MS,
    killSignal: "SIGKILL",
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text: string) => (output.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text: string) => (output.stderr += text));
  const exit = new Promise<Exit>((settle, reject) => {
    child.on("error", reject);
    child.on("close", (status, signal) => settle({ status, signal, ...output }));
  });
  return { child, exit };
}

/** Runs `rookery LINE`, and throws unless it succeeds. Resolves to its stdout. */
export async function runCommand(checkout: string, line: string, cwd: string): Promise<string> {
  const { status, signal, stdout, stderr } = await startCommand(checkout, line, cwd).exit;
  if (status === 0) return stdout;
  throw new Error(`"rookery ${line}" of ${checkout} ended with ${status ?? signal}:\n${stderr}`);
}

/** Every file below a folder, by its relative path, sorted. */
export function listFiles(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => statSync(join(folder, name)).isFile())
    .sort();
}
