// From parsed flags to the library's options.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { InferredOptionTypes } from "yargs";
import { InputError } from "../../shared/errors.js";
import { plainPunctuation } from "../../shared/text-decoding.js";
import type { FitOverrides, RunOptions } from "../run/options.js";
import { type FIT_FLAGS, RUN_FLAGS } from "./flags.js";

export function assignments(flag: string, given: readonly string[] = []): Record<string, string> {
  const pairs = given.map((setting) => {
    const match = /^([^=]+)=(.+)$/s.exec(plainPunctuation(setting));
    if (!match) throw new InputError(`${flag} "${setting}" is not NAME=VALUE. Write it as in ${flag} tbabs.nH=0.05.`);
    return [match[1].trim(), match[2]];
  });
  return Object.fromEntries(pairs);
}

export function fitOverrides(flags: Partial<InferredOptionTypes<typeof FIT_FLAGS>>): FitOverrides {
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
    backgroundModel: flags["background-model"],
    backgroundTemplates: flags["background-templates"],
    backgroundShape: flags["background-shape"],
    psf: flags.psf,
    mask: flags.mask,
    coordinates: flags.coordinates,
    flux: flags.flux,
    distance: flags.distance,
    redshift: flags.redshift,
    set: assignments("--set", flags.set),
  };
}

/** "src-run" for "data/src.pi"; then, unless that very folder is meant, "src-run2" and so on. */
export function freeFolder(input: string, isFixed: boolean, ending = "run"): string {
  const stem = `${basename(input).replace(/(\.[^.]*)?(\.gz)?$/, "")}-${ending}`;
  let folder = stem;
  for (let count = 2; !isFixed && existsSync(folder); count++) folder = `${stem}${count}`;
  return folder;
}

/** Those that are about the command, and are no options of the library. */
const TERMINAL_FLAGS = ["json", "mpi"];

/** The values of `chosen` flags under the library's names, which checks them. */
export function optionsOf(flags: Readonly<Record<string, unknown>>, chosen: object): RunOptions {
  const camelCase = (name: string): string =>
    name === "dkl" ? "dKL" : name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
  const names = Object.keys(chosen).filter((name) => flags[name] !== undefined && !TERMINAL_FLAGS.includes(name));
  return Object.fromEntries(names.map((name) => [camelCase(name), flags[name]]));
}

export function runOptions(flags: InferredOptionTypes<typeof RUN_FLAGS>, input: string): RunOptions & { out: string } {
  return {
    ...optionsOf(flags, RUN_FLAGS),
    out: flags.out || freeFolder(input, Boolean(flags.overwrite || flags.resume)),
  };
}
