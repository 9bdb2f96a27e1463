// Checks of the values of options, in words that serve the command line and the library alike.
import { InputError } from "../../shared/errors.js";
import { suggest } from "../../shared/text.js";
import type { ExecutionOptions, ResumeMode, RunOptions } from "../run/options.js";
import type { Storage } from "../store/storage.js";

/** "--live-points" for "livePoints". */
export function flagOf(name: string): string {
  return `--${name === "dKL" ? "dkl" : name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** An option as both kinds of user know it. */
export function label(name: string): string {
  return flagOf(name) === `--${name}` ? flagOf(name) : `${flagOf(name)} (${name})`;
}

export function whole(name: string, value: unknown, least: number, most = Number.MAX_SAFE_INTEGER, why = ""): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
  const span = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new InputError(`${label(name)} is ${value}, but must be a whole number ${span}${why}.`);
}

export function positive(name: string, value: unknown, below = Infinity): number {
  if (typeof value === "number" && value > 0 && value < below) return value;
  throw new InputError(
    `${label(name)} is ${value}, but must be above 0${below < Infinity ? ` and below ${below}` : " and finite"}.`,
  );
}

export function choice<Known extends object>(name: string, value: unknown, known: Known): keyof Known {
  if (typeof value === "string" && Object.hasOwn(known, value)) return value as keyof Known;
  throw new InputError(`${label(name)} "${value}" is not known. ${suggest(String(value), Object.keys(known))}`);
}

export function storageFor({ storage = "hdf5" }: RunOptions): Storage {
  return choice("storage", storage, { hdf5: true, tsv: true, csv: true });
}

export function resumeModeOf({ resume, overwrite, out }: RunOptions): ResumeMode | undefined {
  if (resume === undefined || resume === false) return overwrite ? "overwrite" : undefined;
  const modes = { resume: true, "resume-similar": true, overwrite: true, subfolder: true };
  const mode = resume === true ? "resume" : choice("resume", resume, modes);
  if (overwrite && mode !== "overwrite")
    throw new InputError(`--overwrite and --resume ${mode} contradict each other. Leave one of them out.`);
  if (out === undefined && mode !== "overwrite") throw new InputError(`"resume" needs "out", the run's folder.`);
  return mode;
}

export function checkExecution(options: ExecutionOptions): void {
  storageFor(options);
  if (options.maxTime !== undefined) positive("maxTime", options.maxTime);
  if (options.workerTimeout !== undefined) positive("workerTimeout", options.workerTimeout, 1e6);
  if (options.workers !== undefined) whole("workers", options.workers, 0, 1024);
  for (const name of ["maxCalls", "maxIterations", "maxLoops"] as const) {
    if (options[name] !== undefined) whole(name, options[name], name === "maxLoops" ? 0 : 1);
  }
}
