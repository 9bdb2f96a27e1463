// Runs this checkout and another on the same seeds, and compares every file that they write. It also resumes runs that
// the other left killed, and has a worker of each serve a coordinator of the other. It fails if a chain, a result or a
// record differs; changes in the terminal's text, reports and plots are only listed.
//
//     npm run build && node dist/scripts/release/compare.js OTHER_BUILT_CHECKOUT [--keep FOLDER] [CASE ...]
//
// The cases are those of compare-cases.ts, and "workers". With --keep, the other checkout's outputs stay in
// FOLDER/other and are made only once, and those of this checkout that differ stay in FOLDER/this.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createHash } from "node:crypto";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { parseArgs } from "node:util";
import { builtCheckout, INPUTS, runCommand, startCommand, THIS_CHECKOUT } from "./checkout.js";
import { CASES, MIXED_WORKERS_LINE } from "./compare-cases.js";
import { compareFolders, type FolderComparison } from "./compare-folders.js";
import { interruptCommand } from "./interrupt.js";

/** The other checkout is killed once it has made this share of a run's likelihood calls. */
const KILLED_SHARE = 0.15;
const REFERENCE = join(THIS_CHECKOUT, "../shared/reference");

const { values: flags, positionals } = parseArgs({ options: { keep: { type: "string" } }, allowPositionals: true });
const other = builtCheckout(positionals[0]);
const allNames = [...Object.keys(CASES), "workers"];
const names = positionals.length > 1 ? positionals.slice(1) : allNames;
const unknownName = names.find((name) => !allNames.includes(name));
if (unknownName) throw new Error(`There is no case "${unknownName}". The cases are ${allNames.join(", ")}.`);
const root = resolve(flags.keep ?? mkdtempSync(join(tmpdir(), "rookery-compare-")));

/** Outputs name their inputs by absolute paths, so both checkouts must read the same copy. */
function withPaths(line: string): string {
  return line
    .replaceAll("INPUTS", join(root, "inputs"))
    .replaceAll("EXAMPLES", join(other, "examples"))
    .replaceAll("REFERENCE", () => realpathSync(REFERENCE));
}

/** Outputs may name their own folder too, so both checkouts work at one path. The folder is then moved to `destination`. */
async function workIn(name: string, destination: string, work: (cwd: string) => Promise<void>): Promise<void> {
  const cwd = join(root, "work", name);
  if (existsSync(cwd)) throw new Error(`Another comparison is using ${cwd}. If none is running, remove that folder.`);
  mkdirSync(cwd, { recursive: true });
  try {
    await work(cwd);
    rmSync(destination, { recursive: true, force: true });
    mkdirSync(dirname(destination), { recursive: true });
    renameSync(cwd, destination);
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

/** The folder of what the other checkout writes. It is made anew only if that checkout or the command lines change. */
async function outputsOfOther(
  name: string,
  variant: string,
  lines: readonly string[],
  work: (cwd: string) => Promise<void>,
): Promise<string> {
  const hash = createHash("sha256")
    .update(readFileSync(join(other, "dist/bin/bundle.js")))
    .update(lines.join("\n"));
  const folder = join(root, "other", `${name}-${variant}-${hash.digest("hex").slice(0, 8)}`);
  if (!existsSync(folder)) await workIn(name, folder, work);
  return folder;
}

/** The stdout of a line with --json is a result, and that of any other is presentation. */
async function runLines(checkout: string, lines: readonly string[], cwd: string): Promise<void> {
  for (const [i, line] of lines.entries()) {
    const stdout = await runCommand(checkout, line, cwd);
    writeFileSync(join(cwd, `stdout-${i + 1}.${line.includes("--json") ? "json" : "txt"}`), stdout);
  }
}

function printComparison(title: string, { fileCount, results, presentation }: FolderComparison): void {
  const verdict = results.length > 0 ? "RESULTS DIFFER" : "same results";
  console.log(`${title}: ${verdict}${presentation.length > 0 ? ", other presentation" : ""} (${fileCount} files)`);
  for (const difference of results) console.log(`    result: ${difference}`);
  for (const difference of presentation) console.log(`    presentation: ${difference}`);
}

const tally = { compared: 0, differentResults: 0, differentPresentation: 0, failed: 0 };

/** Does `work`, and compares `subfolder` of what it writes with the same of `expected`. */
async function check(
  name: string,
  variant: string,
  expected: string,
  subfolder: string,
  work: (cwd: string) => Promise<void>,
): Promise<void> {
  const actual = join(root, "this", `${name}-${variant}`);
  await workIn(name, actual, work);
  const comparison = compareFolders(join(expected, subfolder), join(actual, subfolder));
  printComparison(`${name}, ${variant}`, comparison);
  tally.compared++;
  if (comparison.results.length > 0) tally.differentResults++;
  if (comparison.presentation.length > 0) tally.differentPresentation++;
  if (comparison.results.length + comparison.presentation.length === 0) rmSync(actual, { recursive: true });
}

async function compareCase(name: string): Promise<void> {
  const lines = CASES[name].lines.map(withPaths);
  const unbroken = await outputsOfOther(name, "unbroken", lines, (cwd) => runLines(other, lines, cwd));
  await check(name, "unbroken", unbroken, ".", (cwd) => runLines(THIS_CHECKOUT, lines, cwd));

  const watched = CASES[name].killed;
  if (watched === undefined) return;
  const line = lines.at(-1)!;
  const { ncall } = JSON.parse(readFileSync(join(unbroken, watched, "info/results.json"), "utf8")) as { ncall: number };
  const killed = await outputsOfOther(name, "killed", lines, async (cwd) => {
    await runLines(other, lines.slice(0, -1), cwd);
    await interruptCommand({ checkout: other, line, cwd, watched, signal: "SIGKILL", minCalls: KILLED_SHARE * ncall });
  });
  await check(name, "resumed", unbroken, watched, async (cwd) => {
    cpSync(killed, cwd, { recursive: true });
    const reportFlag = line.includes("--no-report") ? "--no-report" : "";
    const { status, stderr } = await startCommand(THIS_CHECKOUT, `resume ${watched} --workers 0 ${reportFlag}`, cwd)
      .exit;
    // A run that began again would end in the same bytes, and so hide that its journal was lost.
    if (status !== 0 || stderr.includes("no journal")) throw new Error(`The journal was not resumed:\n${stderr}`);
  });
}

/** With --listen a coordinator does none of the work itself. */
async function runWithWorkerOf(workerCheckout: string, coordinatorCheckout: string, cwd: string): Promise<void> {
  const coordinator = startCommand(coordinatorCheckout, `${withPaths(MIXED_WORKERS_LINE)} --listen 127.0.0.1`, cwd);
  try {
    while (coordinator.child.exitCode === null && !existsSync(join(cwd, "run/join.json"))) await setTimeout(20);
    await runCommand(workerCheckout, "worker run/join.json", cwd);
  } catch (error) {
    coordinator.child.kill("SIGKILL");
    throw new Error(`${(error as Error).message}\nThe coordinator said:\n${(await coordinator.exit).stderr}`, {
      cause: error,
    });
  }
  const { status, stderr } = await coordinator.exit;
  if (status !== 0) throw new Error(`The coordinator of ${coordinatorCheckout} ended with ${status}:\n${stderr}`);
  const { workers } = JSON.parse(readFileSync(join(cwd, "run/info/timing.json"), "utf8")) as { workers: number };
  if (workers !== 1) throw new Error(`${workers} workers joined the run, and not one.`);
}

async function compareMixedWorkers(): Promise<void> {
  const lines = [`${withPaths(MIXED_WORKERS_LINE)} --workers 0`];
  const alone = await outputsOfOther("workers", "unbroken", lines, (cwd) => runLines(other, lines, cwd));
  await check("workers", "this-worker", alone, "run", (cwd) => runWithWorkerOf(THIS_CHECKOUT, other, cwd));
  await check("workers", "this-coordinator", alone, "run", (cwd) => runWithWorkerOf(other, THIS_CHECKOUT, cwd));
}

cpSync(INPUTS, join(root, "inputs"), { recursive: true, force: false });
for (const name of names) {
  try {
    await (name === "workers" ? compareMixedWorkers() : compareCase(name));
  } catch (error) {
    tally.failed++;
    console.log(`${name}: FAILED: ${(error as Error).message}`);
  }
}
console.log(
  `${tally.compared} comparisons: ${tally.differentResults} differ in results, and ${tally.differentPresentation} in ` +
    `presentation. ${tally.failed} cases failed to run.`,
);
if (tally.differentResults + tally.differentPresentation > 0)
  console.log(`The outputs that differ are in ${join(root, "this")}.`);
else if (flags.keep === undefined) rmSync(root, { recursive: true });
process.exitCode = Number(tally.differentResults + tally.failed > 0);
