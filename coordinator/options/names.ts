// Which options there are, by group, and the refusal of any other.
import { InputError } from "../../shared/errors.js";
import type { Settings } from "../../shared/sampling/settings.js";
import { suggest } from "../../shared/text.js";
import type { FitOverrides, RunOptions } from "../run/options.js";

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
export const GOALS = ["dlogz", "dKL", "minEss", "clusterLivePoints"] satisfies Name[];
export const STEP_OPTIONS = ["stepSampler", "direction", "regionFilter", "calibrateSteps"] satisfies Name[];
export const METHOD_OPTIONS: Record<Settings["method"], Name[]> = {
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
  minnumlivepoints: "livePoints",
  numlivepoints: "livePoints",
  clusternumlivepoints: "clusterLivePoints",
  logdir: "out",
  maxncalls: "maxCalls",
  maxiters: "maxIterations",
  maxnumimprovementloops: "maxLoops",
  regionclass: "region",
  nsteps: "speed",
  storagebackend: "storage",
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
