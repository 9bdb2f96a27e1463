// Flags that several commands share, and their translation into the library's options.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { InferredOptionTypes, Options } from "yargs";
import { InputError } from "../../shared/errors.js";
import { parseNumber } from "../../shared/text.js";
import { plainPunctuation } from "../input/text.js";
import type { FitOverrides, RunOptions } from "../options.js";

/** A flag that is given twice takes its last value. */
function last(value: string | string[]): string {
  return [value].flat().at(-1)!;
}

function text(describe: string, group: string): Options & { coerce: (value: string | string[]) => string } {
  return { type: "string", requiresArg: true, describe, group, coerce: last };
}

function number(
  name: string,
  describe: string,
  group: string,
): Options & { coerce: (value: string | string[]) => number } {
  const coerce = (value: string | string[]): number => {
    const parsed = parseNumber(last(value));
    if (parsed === undefined) throw new InputError(`--${name} is "${last(value)}", but must be a number.`);
    return parsed;
  };
  return { ...text(describe, group), coerce };
}

export const JSON_FLAG = {
  json: { type: "boolean", describe: "Print one JSON value on stdout, and nothing else" },
} as const;

export const EXECUTION_FLAGS = {
  workers: {
    ...text("Worker processes; 0 works in this process [default: auto]", "Run:"),
    coerce: (value: string | string[]) =>
      last(value) === "auto" ? undefined : number("workers", "", "").coerce(value),
  },
  report: { type: "boolean", hidden: true, describe: "--no-report skips plots; this version draws none" },
  ...JSON_FLAG,
} as const;

export const RUN_FLAGS = {
  out: text("The run's folder [default: a new one, named after the input]", "Run:"),
  overwrite: { type: "boolean", describe: "Replace a run that is already there", group: "Run:" },
  seed: number("seed", "The same seed gives the same result [default: random]", "Run:"),
  method: { ...text("How to sample", "Sampler:"), choices: ["nested"] },
  "live-points": number("live-points", "Live points [default: 400]", "Sampler:"),
  ...EXECUTION_FLAGS,
} as const;

export const FIT_FLAGS = {
  model: text('A model such as "tbabs * powerlaw"', "Fit:"),
  set: {
    type: "string",
    array: true,
    nargs: 1,
    describe: "NAME=VALUE, NAME=PRIOR or NAME==FORMULA; repeatable",
    group: "Fit:",
  },
  range: text("Energies to fit in keV, as in 0.5:7", "Fit:"),
  ignore: text('What to leave out, in XSPEC\'s syntax: "**-0.5 8.0-**"', "Fit:"),
  rmf: text("The response, in place of the header's", "Fit:"),
  arf: text('The effective area, or "none"', "Fit:"),
  background: text('The background spectrum, or "none"', "Fit:"),
  grouping: text("file or none [default: file]", "Fit:"),
  quality: text("good, dubious or all [default: good]", "Fit:"),
  statistic: text("cstat, wstat or chi2 [default: by the data]", "Fit:"),
  abundances: text("An abundance set of XSPEC's [default: wilm]", "Fit:"),
} as const;

export function fitOverrides(flags: InferredOptionTypes<typeof FIT_FLAGS>): FitOverrides {
  const settings = (flags.set ?? []).map((setting) => {
    const match = /^([^=]+)=(.+)$/s.exec(plainPunctuation(setting));
    if (!match) throw new InputError(`--set "${setting}" is not NAME=VALUE. Write it as in --set tbabs.nH=0.05.`);
    return [match[1].trim(), match[2]];
  });
  const { model, range, ignore, rmf, arf, background, grouping, quality, statistic, abundances } = flags;
  return {
    model,
    range,
    ignore,
    rmf,
    arf,
    background,
    grouping,
    quality,
    statistic,
    abundances,
    set: Object.fromEntries(settings),
  };
}

/** "src-run" for "data/src.pi"; then "src-run2" and so on. */
function freeFolder(input: string, overwrite?: boolean): string {
  const stem = `${basename(input).replace(/(\.[^.]*)?(\.gz)?$/, "")}-run`;
  let folder = stem;
  for (let count = 2; !overwrite && existsSync(folder); count++) folder = `${stem}${count}`;
  return folder;
}

export function runOptions(flags: InferredOptionTypes<typeof RUN_FLAGS>, input: string): RunOptions & { out: string } {
  const { overwrite, seed, workers } = flags;
  return { out: flags.out || freeFolder(input, overwrite), overwrite, seed, workers, livePoints: flags["live-points"] };
}
