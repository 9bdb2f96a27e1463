// Has a release write finished, stopped and killed runs and campaigns, and stores them in
// tests/fixtures/release-VERSION/stored/. The tests in tests/released/ open and resume them. It needs GNU tar.
//
//     npm run build && node dist/scripts/release/record-runs.js BUILT_CHECKOUT_OF_THE_RELEASE
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync } from "node:zlib";
import {
  builtCheckout,
  fixtureFolderOf,
  INPUTS,
  listFiles,
  runCommand,
  startCommand,
  THIS_CHECKOUT,
} from "./checkout.js";
import { toCompactYaml } from "./compact-yaml.js";
import { interruptCommand } from "./interrupt.js";
import { currentPlatform, RECORDING_FOLDER, resultDigests, type StoredCase, type StoredState } from "./stored-runs.js";

const SMALL = "--live-points 50 --min-ess 100";
const ALL: StoredState[] = ["finished", "stopped", "killed"];
/** Finished runs are the largest, and a stopped run of nested sampling has all the files of a finished one. */
const UNFINISHED: StoredState[] = ["stopped", "killed"];

interface Case extends Pick<StoredCase, "line" | "states"> {
  /** The run is interrupted once it has made this share of its likelihood calls. Default 0.25. */
  readonly share?: number;
}

const CASES: Record<string, Case> = {
  learned: {
    line: "sample inputs/gaussian.mjs --region learned --live-points 50 --min-ess 100",
    states: UNFINISHED,
    share: 0.6,
  },
  mlfriends: { line: `sample inputs/gaussian.mjs --region mlfriends ${SMALL}`, states: UNFINISHED },
  slice: { line: `sample inputs/gaussian.mjs --step-sampler slice ${SMALL}`, states: UNFINISHED },
  // Most of the calls of so short a chain go to finding where its walkers start.
  mcmc: { line: "sample inputs/gaussian.mjs --method mcmc --walkers 8 --steps 80", states: ALL, share: 0.95 },
  warm: {
    line: "sample inputs/gaussian.mjs --warm-start guess --live-points 50 --min-ess 200",
    states: ALL,
    share: 0.4,
  },
  fit: { line: `fit inputs/absorbed.yaml ${SMALL}`, states: ALL },
  agn: { line: "agn inputs/agn/source.pi --range 0.5:8 --live-points 40 --min-ess 50", states: UNFINISHED },
  calibration: { line: `calibrate inputs/powerlaw.yaml --runs 8 --samples 30 ${SMALL}`, states: ALL },
  catalogue: {
    line: `catalogue inputs/sources.csv inputs/slopes.yaml --keep field --samples 30 ${SMALL}`,
    states: ALL,
  },
};
const COMMON_FLAGS = "--seed 1 --workers 0 --no-report";

const checkout = builtCheckout(process.argv[2]);
const destination = join(fixtureFolderOf(checkout), "stored");
const run = join(RECORDING_FOLDER, "run");

/** A kill leaves the lock behind, and a lock names its host. */
function anonymiseLock(): void {
  const path = join(run, "lock");
  if (!existsSync(path)) return;
  writeFileSync(path, readFileSync(path, "utf8").replace(/"(host|realm)":"[^"]*"/g, '"$1":"elsewhere"'));
}

function archiveRun(archiveName: string): void {
  anonymiseLock();
  for (const name of listFiles(run)) {
    const bytes = readFileSync(join(run, name));
    if (bytes.includes(checkout) || bytes.includes(THIS_CHECKOUT))
      throw new Error(`${name} of ${archiveName} holds a path of this machine.`);
  }
  const neutralHeaders = ["--sort=name", "--mtime=2000-01-01", "--owner=0", "--group=0", "--numeric-owner"];
  const tar = execFileSync("tar", [...neutralHeaders, "-cf", "-", "-C", RECORDING_FOLDER, "run"], {
    maxBuffer: Infinity,
  });
  // Brotli's window is long enough to find the numbers that one chain file repeats from another; gzip's is not.
  writeFileSync(join(destination, archiveName), brotliCompressSync(tar));
}

/** Asks the release how the run stands, and checks that it is in the intended state. */
async function savedCallsOf(state: StoredState): Promise<number> {
  const status = JSON.parse(await runCommand(checkout, "status run --json", RECORDING_FOLDER)) as {
    state: string;
    results: { ncall: number } | null;
    campaign?: { ncall: number };
  };
  if ((status.state === "finished") !== (state === "finished")) throw new Error(`The ${state} run is ${status.state}.`);
  return (status.campaign ?? status.results)?.ncall ?? 0;
}

/** A run is stopped by --max-calls. A campaign has no such limit, and is stopped by SIGTERM. */
async function leaveUnfinished(line: string, state: StoredState, minCalls: number): Promise<void> {
  const isCampaign = /^(calibrate|catalogue) /.test(line);
  if (state === "stopped" && !isCampaign) {
    const { status, stderr } = await startCommand(checkout, `${line} --max-calls ${minCalls}`, RECORDING_FOLDER).exit;
    if (status !== 3) throw new Error(`"rookery ${line}" did not stop at its limit:\n${stderr}`);
    return;
  }
  const signal = state === "killed" ? "SIGKILL" : "SIGTERM";
  const env = { SLOW_AFTER_CALLS: String(minCalls) };
  await interruptCommand({ checkout, line, cwd: RECORDING_FOLDER, env, watched: "run", signal, minCalls });
}

async function recordCase(name: string): Promise<StoredCase> {
  const { states, share = 0.25 } = CASES[name];
  const line = `${CASES[name].line} ${COMMON_FLAGS}`;
  await runCommand(checkout, `${line} --out run`, RECORDING_FOLDER);
  const calls = await savedCallsOf("finished");
  const digests = resultDigests(RECORDING_FOLDER);
  const savedCalls: StoredCase["savedCalls"] = {};
  for (const state of states) {
    if (state !== "finished") {
      rmSync(run, { recursive: true });
      await leaveUnfinished(`${line} --out run`, state, Math.round(share * calls));
    }
    savedCalls[state] = await savedCallsOf(state);
    archiveRun(`${name}-${state}.tar.br`);
    console.error(`${name}, ${state}: ${savedCalls[state]} of ${calls} likelihood calls`);
  }
  rmSync(run, { recursive: true });
  return { line, states, calls, savedCalls, digests };
}

if (existsSync(destination)) throw new Error(`${destination} is recorded already, and stored runs never change.`);
mkdirSync(RECORDING_FOLDER);
try {
  mkdirSync(destination, { recursive: true });
  cpSync(INPUTS, join(RECORDING_FOLDER, "inputs"), { recursive: true });
  await runCommand(checkout, `sample inputs/gaussian.mjs ${SMALL} ${COMMON_FLAGS} --out guess`, RECORDING_FOLDER);
  const cases: Record<string, StoredCase> = {};
  for (const name of Object.keys(CASES)) cases[name] = await recordCase(name);
  writeFileSync(join(destination, "runs.yaml"), toCompactYaml({ platform: currentPlatform(), cases }, 3));
} finally {
  rmSync(RECORDING_FOLDER, { recursive: true });
}
