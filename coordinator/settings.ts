// From the options that a user gave to the settings of a run: defaults, and a check of each value.
import { randomInt } from "node:crypto";
import { InputError } from "../shared/errors.js";
import { MOVES } from "../shared/sampling/mcmc/moves.js";
import type { Problem } from "../shared/sampling/problem.js";
import { LAYERS, REGIONS } from "../shared/sampling/regions/catalogue.js";
import { MOST_LEARNED_DIMENSIONS } from "../shared/sampling/regions/learned/patches.js";
import type { McmcSettings, NestedSettings, Settings } from "../shared/sampling/settings.js";
import { STEP_SAMPLERS } from "../shared/sampling/steps/catalogue.js";
import { DIRECTIONS } from "../shared/sampling/steps/directions.js";
import { suggest } from "../shared/text.js";
import type { ExecutionOptions, FitOverrides, ResumeMode, RunOptions, Storage } from "./options.js";
import { parseSteppar } from "./steppar.js";

type Name = keyof RunOptions;

export const EXECUTION_OPTIONS = [
  "workers",
  "listen",
  "hosts",
  "ssh",
  "remoteCommand",
  "workerTimeout",
  "python",
  "maxTime",
  "maxCalls",
  "maxIterations",
  "maxLoops",
  "report",
  "signal",
  "onProgress",
  "onNotice",
] satisfies Name[];
const GOALS = ["dlogz", "dKL", "minEss", "clusterLivePoints"] satisfies Name[];
const STEP_OPTIONS = ["stepSampler", "direction", "regionFilter", "calibrateSteps"] satisfies Name[];
const METHOD_OPTIONS: Record<Settings["method"], Name[]> = {
  nested: [
    ...GOALS,
    ...STEP_OPTIONS,
    "livePoints",
    "classic",
    "fracRemain",
    "lepsilon",
    "region",
    "layer",
    "wrappingEllipsoid",
    "speed",
  ],
  mcmc: ["walkers", "steps", "burnIn", "move", "minEss"],
  laplace: ["minEss", "dlogz"],
  optimize: ["deltaStatistic", "steppar"],
};
/** Those that decide the result. */
export const SETTING_OPTIONS = [
  ...new Set<Name>(["seed", "method", "repeats", ...Object.values(METHOD_OPTIONS).flat()]),
];
/** Those of them that a resumed run may change. */
export const REVISABLE_OPTIONS = [...GOALS, "livePoints", "fracRemain", "lepsilon", "steps", "burnIn"] satisfies Name[];
export const RUN_OPTIONS = [
  ...EXECUTION_OPTIONS,
  "out",
  "overwrite",
  "resume",
  "warmStart",
  "storage",
  ...SETTING_OPTIONS,
];
export const FIT_OPTIONS = [
  "rmf",
  "arf",
  "background",
  "backgroundModel",
  "backgroundTemplates",
  "backgroundShape",
  "range",
  "ignore",
  "grouping",
  "quality",
  "psf",
  "mask",
  "coordinates",
  "model",
  "statistic",
  "abundances",
  "set",
  "flux",
  "distance",
  "redshift",
] satisfies (keyof FitOverrides)[];

/** Ours, by UltraNest's name in lower case and without underscores. */
const ULTRANEST_NAMES: Readonly<Record<string, Name>> = {
  ...{
    minnumlivepoints: "livePoints",
    numlivepoints: "livePoints",
    clusternumlivepoints: "clusterLivePoints",
    logdir: "out",
  },
  ...{
    maxncalls: "maxCalls",
    maxiters: "maxIterations",
    maxnumimprovementloops: "maxLoops",
    regionclass: "region",
    nsteps: "speed",
    storagebackend: "storage",
  },
};

/** A mistyped option would otherwise be ignored in silence. */
export function checkOptionNames(options: object, known: readonly string[]): void {
  const unknown = Object.entries(options).find(([name, value]) => value !== undefined && !known.includes(name))?.[0];
  if (unknown === undefined) return;
  const ours = ULTRANEST_NAMES[unknown.toLowerCase().replaceAll("_", "")];
  throw new InputError(
    `Unknown option "${unknown}". ${typeof ours === "string" ? `Here it is called "${ours}".` : suggest(unknown, [...new Set(known)])}`,
  );
}

/** An option as both kinds of user know it. */
export function label(name: string): string {
  const flag = name === "dKL" ? "dkl" : name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  return flag === name ? `--${flag}` : `--${flag} (${name})`;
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

function choice<Known extends object>(name: Name, value: unknown, known: Known): keyof Known {
  if (typeof value === "string" && Object.hasOwn(known, value)) return value as keyof Known;
  throw new InputError(`${label(name)} "${value}" is not known. ${suggest(String(value), Object.keys(known))}`);
}

function refuse(options: RunOptions, names: readonly Name[], why: string): void {
  const given = names.find((name) => options[name] !== undefined && options[name] !== false);
  if (given) throw new InputError(`${label(given)} has no effect ${why}. Leave one of them out.`);
}

function proposalSettings(
  options: RunOptions,
  problem: Problem,
): Pick<NestedSettings, "proposals" | "steps" | "stepSampler" | "direction"> {
  const { speed } = options;
  if (speed !== undefined && typeof speed !== "number" && speed !== "safe" && speed !== "auto") {
    throw new InputError(`--speed is "${speed}", but must be safe, auto or a number of steps.`);
  }
  if (speed === "safe") refuse(options, STEP_OPTIONS, "with --speed safe, which takes no steps");
  const stepSampler = choice("stepSampler", options.stepSampler ?? "slice", STEP_SAMPLERS);
  if (STEP_SAMPLERS[stepSampler].needsGradient && !problem.gradient) {
    throw new InputError(
      `The ${stepSampler} step sampler needs a gradient, and the problem has none. Add one, or use slice.`,
    );
  }
  const walksThroughout =
    typeof speed === "number" || (speed === undefined && (options.stepSampler ?? options.direction) !== undefined);
  return {
    proposals: speed === "safe" ? "regions" : walksThroughout ? "steps" : "auto",
    steps: typeof speed === "number" ? whole("speed", speed, 1, 1e6) : undefined,
    stepSampler,
    direction: choice("direction", options.direction ?? "mixture", DIRECTIONS),
  };
}

function nestedSettings(options: RunOptions, problem: Problem): Omit<NestedSettings, "seed" | "repeats"> {
  const dimensions = problem.paramNames.length;
  // Each bootstrap round must keep enough points to span the space.
  const fewest = Math.max(20, 3 * (dimensions + 1));
  const livePoints = whole(
    "livePoints",
    options.livePoints ?? Math.max(400, fewest),
    fewest,
    1e6,
    ` for ${dimensions} parameter(s)`,
  );
  if (options.classic) refuse(options, GOALS, "with --classic, which pursues no goals");
  const goals = {
    dlogz: positive("dlogz", options.dlogz ?? 0.5),
    dKL: positive("dKL", options.dKL ?? 0.5),
    minEss: whole("minEss", options.minEss ?? 400, 0),
    clusterLivePoints: whole("clusterLivePoints", options.clusterLivePoints ?? Math.min(40, livePoints), 0, 1e4),
  };
  const mayLearn = dimensions <= MOST_LEARNED_DIMENSIONS;
  if (options.region === "learned" && !mayLearn)
    throw new InputError(
      `--region learned is for up to ${MOST_LEARNED_DIMENSIONS} parameters, and there are ${dimensions}. Leave it out.`,
    );
  const isCustom = typeof options.region === "object" || (options.region === undefined && problem.region !== undefined);
  return {
    method: "nested",
    livePoints,
    fracRemain: positive("fracRemain", options.fracRemain ?? 0.01, 1),
    lepsilon: options.lepsilon === 0 ? 0 : positive("lepsilon", options.lepsilon ?? 0.001),
    goals: options.classic ? undefined : goals,
    region: isCustom ? "custom" : choice("region", options.region ?? (mayLearn ? "learned" : "mlfriends"), REGIONS),
    layer: choice("layer", options.layer ?? "affine", LAYERS),
    wrappingEllipsoid: options.wrappingEllipsoid ?? true,
    ...proposalSettings(options, problem),
    regionFilter: options.regionFilter ?? false,
    calibrateSteps: options.calibrateSteps ?? false,
  };
}

function mcmcSettings(options: RunOptions, dimensions: number): Omit<McmcSettings, "seed" | "repeats"> {
  const steps = options.steps === undefined ? undefined : whole("steps", options.steps, 1);
  const walkers = options.walkers ?? 16 * Math.ceil(Math.max(32, 4 * dimensions) / 16);
  return {
    method: "mcmc",
    walkers: whole("walkers", walkers, Math.max(4, 2 * dimensions), 1e5, ` for ${dimensions} parameter(s)`),
    move: choice("move", options.move ?? "mixture", MOVES),
    steps,
    burnIn:
      options.burnIn === undefined
        ? undefined
        : whole("burnIn", options.burnIn, 0, steps && steps - 1, steps ? ", as the steps include it" : ""),
    minEss: whole("minEss", options.minEss ?? 400, 0),
  };
}

export function settingsFor(options: RunOptions, problem: Problem): Settings {
  const method = choice("method", options.method ?? "nested", METHOD_OPTIONS);
  const foreign = Object.values(METHOD_OPTIONS)
    .flat()
    .filter((name) => !METHOD_OPTIONS[method].includes(name));
  refuse(options, foreign, `with --method ${method}`);
  const common = {
    seed: whole("seed", options.seed ?? randomInt(2 ** 31), 0),
    repeats: whole("repeats", options.repeats ?? 1, 1, 1000),
  };
  switch (method) {
    case "nested":
      return { ...common, ...nestedSettings(options, problem) };
    case "mcmc":
      return { ...common, ...mcmcSettings(options, problem.paramNames.length) };
    case "optimize":
      refuse(options, ["warmStart", "repeats"], "with --method optimize, which makes many starts of its own");
      return {
        ...common,
        method,
        deltaStatistic: positive("deltaStatistic", options.deltaStatistic ?? 1),
        steppar: parseSteppar(options.steppar, problem.paramNames),
      };
    case "laplace":
      return {
        ...common,
        method,
        minEss: whole("minEss", options.minEss ?? 2000, 1),
        dlogz: positive("dlogz", options.dlogz ?? 0.5),
      };
  }
}

/** As plain data, in a fixed order. A region of the user's own belongs to the problem. */
export function settingOptions(options: RunOptions): RunOptions {
  const names = SETTING_OPTIONS.filter(
    (name) => options[name] !== undefined && !(name === "region" && typeof options[name] === "object"),
  );
  return Object.fromEntries(names.map((name) => [name, options[name]]));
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
