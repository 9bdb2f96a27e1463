import { statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import type { CommandModule, InferredOptionTypes } from "yargs";
import { InputError, RunError, within } from "../../../shared/errors.js";
import { installedFile } from "../../../shared/installation.js";
import { importModule } from "../../../shared/loading/import-module.js";
import {
  checkAddress,
  type JoinTicket,
  parseTicket,
  type Work,
  type WorkOrder,
} from "../../../shared/protocol/ticket.js";
import { MAX_WORKERS_PER_HOST } from "../../cluster/launchers/hosts.js";
import { LocalLauncher } from "../../cluster/launchers/local.js";
import { HOST_READY } from "../../cluster/launchers/ssh.js";
import { readResults, RUN_FILES } from "../../store/run-files.js";
import { duration, number, text } from "../flag-kinds.js";
import { PYTHON_FLAG } from "../flags.js";
import { divertStdout, showNotice, writeStdout } from "../terminal.js";

const FLAGS = {
  workers: number("workers", "Start this many, and replace any that crash [default: this process is the one]", "Run:"),
  wait: duration("wait", "How long to go on trying when there is no coordinator [default: 60s]", "Run:"),
  address: text("tcp://HOST:PORT, in place of those in the file", "Run:"),
  problem: text("This machine's copy of the problem module [default: the coordinator's path]", "Run:"),
  ...PYTHON_FLAG,
} as const;

/** Runs the worker's program, which is built apart from the coordinator's, in this process. */
export async function workHere(order: WorkOrder, onNote?: (text: string) => void): Promise<void> {
  const { work } = await importModule<{ work: Work }>(installedFile("bin/work.mjs").href);
  await work(order, { onNote });
}

/** The ticket is the first line of standard input, and the workers end when that closes. */
async function ticketFromStdin(onClose: () => void): Promise<JoinTicket> {
  let given = "";
  for await (const line of createInterface(process.stdin)) {
    if (!(given += line).trimEnd().endsWith("}")) continue;
    process.stdin.on("close", onClose).resume();
    break;
  }
  return within("standard input", () => parseTicket(given));
}

function supervise(count: number, order: WorkOrder, onReady: () => void): Promise<void> {
  return new Promise((done, fail) => {
    const launcher: LocalLauncher = new LocalLauncher(count, order, {
      onReady,
      onDeath: (_, reason, isReplaced) => {
        if (isReplaced) showNotice({ level: "note", text: `A worker is replaced, as ${reason}.` });
      },
      onEmpty: (error) => (error ? fail(error) : done()),
    });
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void launcher.stop().then(done));
  });
}

export const workerCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { ticket: string }> = {
  command: "worker <ticket>",
  describe: "Join a run, from any machine",
  builder: (yargs) =>
    yargs
      .positional("ticket", { type: "string", demandOption: true, describe: "RUN/join.json, or a copy of it" })
      .nargs("ticket", 1)
      .options(FLAGS)
      .example("$0 worker run/join.json --workers 16", ""),
  async handler(flags) {
    divertStdout();
    const { workers, wait, address, problem, python } = flags;
    if (workers !== undefined && !(Number.isInteger(workers) && workers >= 1 && workers <= MAX_WORKERS_PER_HOST))
      throw new InputError(`--workers is ${workers}, but must be a whole number from 1 to ${MAX_WORKERS_PER_HOST}.`);
    const isFolder = statSync(flags.ticket, { throwIfNoEntry: false })?.isDirectory();
    const path = resolve(isFolder ? join(flags.ticket, RUN_FILES.join) : flags.ticket);
    const isPiped = flags.ticket === "-";
    const order: WorkOrder = {
      ticket: isPiped ? await ticketFromStdin(() => process.exit()) : [path],
      waitSeconds: wait,
      address: address && within("--address", () => checkAddress(address.replace(/^(?!tcp:)/, "tcp://"))),
      problem: problem && resolve(problem),
      python: python && (/[/\\]/.test(python) ? resolve(python) : python),
    };
    const note = (text: string): void => showNotice({ level: "note", text });
    try {
      if (workers === undefined) await workHere(order, note);
      else await supervise(workers, order, () => isPiped && writeStdout(`${HOST_READY}\n`));
    } catch (error) {
      // A worker that the queue started late has done nothing wrong.
      const isLate =
        /no such file/.test((error as Error).message) && readResults(dirname(path))?.stopped_early === false;
      if (error instanceof InputError || error instanceof RunError)
        error.message = `this worker cannot take part: ${error.message}`;
      if (!isLate) throw error;
    }
    if (!isPiped) note("The run is over.");
  },
};
