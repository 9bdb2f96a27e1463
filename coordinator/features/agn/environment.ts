// The environment variables that BXA's xagnfitter reads. Flags take precedence over them.
import { InputError } from "../../../shared/errors.js";
import { parseNumber } from "../../../shared/text.js";

/** The value of one of these variables, or undefined if it is not set. */
export function numberFromEnvironment(name: string): number | undefined {
  const text = process.env[name];
  if (text && parseNumber(text) === undefined)
    throw new InputError(`the variable ${name} is "${text}", but must be a number.`);
  return text ? parseNumber(text) : undefined;
}

interface Given {
  readonly range?: unknown;
  readonly apec?: boolean;
  readonly modelDir?: string;
  readonly livePoints?: number;
  readonly method?: string;
  readonly background?: string;
  readonly backgroundModel?: string;
  readonly backgroundTemplates?: string;
}

/**
 * The variables that are set, as NAME=VALUE, each with what keeps it from having an effect, if anything does. `given` are
 * the user's own options, and `files` the command's arguments.
 */
export function variablesSet(given: Given, files: readonly string[]): { setting: string; unused?: string }[] {
  const { method = "nested" } = given;
  const beside = (flag: string, value: unknown): string | undefined =>
    value === undefined ? undefined : `with ${flag}`;
  const isPca = [given.background, given.backgroundModel].some((word = "") => /^\s*pca\s*$/i.test(word));
  const circumstances = {
    FILENAME: files.length > 0 ? `as ${files[0]} is named` : undefined,
    ELO: beside("--range", given.range),
    EHI: beside("--range", given.range),
    WITHAPEC: beside(given.apec ? "--apec" : "--no-apec", given.apec),
    MODELDIR: beside("--model-dir", given.modelDir),
    NLIVEPOINTS: method === "nested" ? beside("--live-points", given.livePoints) : `with --method ${method}`,
    BKGMODELDIR: isPca ? beside("--background-templates", given.backgroundTemplates) : "without --background-model pca",
  };
  return Object.entries(circumstances).flatMap(([name, unused]) =>
    process.env[name] ? { setting: `${name}=${process.env[name]}`, unused } : [],
  );
}
