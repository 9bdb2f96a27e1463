// From the options that a user gave to the settings of a run: defaults, and a check of each value.
import { randomInt } from "node:crypto";
import { InputError } from "../../shared/errors.js";
import { MOVES } from "../../shared/sampling/mcmc/moves.js";
import type { Problem } from "../../shared/sampling/problem.js";
import { LAYERS, REGIONS } from "../../shared/sampling/regions/catalogue.js";
import { MAX_LEARNED_DIMENSIONS } from "../../shared/sampling/regions/learned/patches.js";
import type { McmcSettings, NestedSettings, Settings } from "../../shared/sampling/settings.js";
import { STEP_SAMPLERS } from "../../shared/sampling/steps/catalogue.js";
import { DIRECTIONS } from "../../shared/sampling/steps/directions.js";
import { GOALS, METHOD_OPTIONS, SETTING_OPTIONS, STEP_OPTIONS } from "../options/names.js";
import { choice, label, positive, whole } from "../options/values.js";
import type { StoredOptions } from "../store/run-record.js";
import type { RunOptions } from "./options.js";
import { parseSteppar } from "./steppar.js";

function refuse(options: RunOptions, names: readonly (keyof RunOptions)[], why: string): void {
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
  const mayLearn = dimensions <= MAX_LEARNED_DIMENSIONS;
  if (options.region === "learned" && !mayLearn)
    throw new InputError(
      `--region learned is for up to ${MAX_LEARNED_DIMENSIONS} parameters, and there are ${dimensions}. Leave it out.`,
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
export function settingOptions(options: RunOptions): StoredOptions {
  const names = SETTING_OPTIONS.filter(
    (name) => options[name] !== undefined && !(name === "region" && typeof options[name] === "object"),
  );
  return Object.fromEntries(names.map((name) => [name, options[name]]));
}
