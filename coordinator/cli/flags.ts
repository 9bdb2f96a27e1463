// Flags that several commands share.
import { DIRECTIONS } from "../../shared/sampling/steps/directions.js";
import { parseNumber } from "../../shared/text.js";
import { duration, last, number, several, text } from "./flag-kinds.js";

const CLUSTER = "Many machines:";
const NESTED = "Nested sampling:";

function toggle(describe: string): { type: "boolean"; describe: string; group: string } {
  return { type: "boolean", describe, group: NESTED };
}

export const PYTHON_FLAG = { python: text("The Python that runs a .py problem [default: python3]", "Run:") } as const;

export const JSON_FLAG = {
  json: { type: "boolean", describe: "Print one JSON value on stdout, and nothing else" },
} as const;

export const EXECUTION_FLAGS = {
  workers: {
    ...text("Worker processes; 0 works in this process [default: auto]", "Run:"),
    coerce: (value: string | string[]) =>
      last(value) === "auto" ? undefined : number("workers", "", "").coerce(value),
  },
  listen: text('HOST:PORT, or "*": wait there for `rookery worker`', CLUSTER),
  hosts: text("Start workers over ssh, as in a:16,b:16", CLUSTER),
  ssh: text("The ssh command, with any options [default: ssh]", CLUSTER),
  "remote-command": text("What runs Rookery on the hosts [default: the same paths as here]", CLUSTER),
  "worker-timeout": duration("worker-timeout", "A worker that is silent this long is lost [default: 20s]", CLUSTER),
  mpi: { type: "boolean", describe: "--no-mpi: under mpiexec or srun, run alone all the same", group: CLUSTER },
  storage: { ...text("hdf5; or tsv or csv, to write the points as text too", "Run:"), alias: "storage-backend" },
  "max-time": duration("max-time", "Stop after this long, as in 90s, 30m or 23:30:00", "Run:"),
  "max-calls": { ...number("max-calls", "Stop at this many likelihood calls", "Run:"), alias: "max-ncalls" },
  "max-iterations": {
    ...number("max-iterations", "Stop at this many iterations or MCMC steps", "Run:"),
    alias: "max-iters",
  },
  "max-loops": number("max-loops", "Stop after this many improvement loops", "Run:"),
  report: { type: "boolean", describe: "--no-report skips the checks, plots and report.html", group: "Run:" },
  ...JSON_FLAG,
} as const;

export const RUN_FLAGS = {
  out: text("The run's folder [default: a new one, named after the input]", "Run:"),
  overwrite: { type: "boolean", describe: "Replace a run that is already there", group: "Run:" },
  resume: {
    ...text("If a run is there: resume, resume-similar, overwrite or subfolder", "Run:"),
    requiresArg: false,
    coerce: (value: string | string[]) => last(value) || "resume",
  },
  "warm-start": text("An earlier run with the same parameters, as a guess", "Run:"),
  seed: number("seed", "The same seed gives the same result [default: random]", "Run:"),
  method: text("nested, mcmc, laplace or optimize [default: nested]", "Run:"),
  repeats: number("repeats", "Independent runs to compare [default: 1]", "Run:"),
  ...EXECUTION_FLAGS,

  "live-points": number("live-points", "The fewest live points [default: 400]", NESTED),
  classic: toggle("Keep the live points fixed, with no goals"),
  dlogz: number("dlogz", "Goal: the error of ln Z [default: 0.5]", NESTED),
  dkl: { ...number("dkl", "Goal: the posterior's error in nats [default: 0.5]", NESTED), alias: "dKL" },
  "min-ess": number("min-ess", "Goal: effective samples [default: 400]", NESTED),
  "cluster-live-points": number("cluster-live-points", "Goal: live points per cluster [default: 40]", NESTED),
  "frac-remain": number("frac-remain", "End with this share of Z left [default: 0.01]", NESTED),
  lepsilon: {
    ...number("lepsilon", "End when live points differ by less in ln L [default: 0.001]", NESTED),
    alias: "Lepsilon",
  },
  speed: {
    ...text("safe (regions), auto, or a number of steps [default: auto]", NESTED),
    coerce: (value: string | string[]) => parseNumber(last(value)) ?? last(value),
  },
  region: text("learned, mlfriends, ellipsoid or simple [default: learned]", NESTED),
  layer: text("The metric of MLFriends: affine, local-affine or scaling [default: affine]", NESTED),
  "wrapping-ellipsoid": toggle("--no-wrapping-ellipsoid: put no second ellipsoid around the parameter values"),
  "step-sampler": text("slice, metropolis or hamiltonian [default: slice]", NESTED),
  direction: text(`${Object.keys(DIRECTIONS).join(", ")} [default: mixture]`, NESTED),
  "region-filter": toggle("Reject steps outside the region without a call"),
  "calibrate-steps": toggle("Double the steps until ln Z settles"),

  walkers: number("walkers", "Walkers [default: 32, or 4 per parameter]", "MCMC:"),
  steps: number("steps", "Steps per walker [default: until converged]", "MCMC:"),
  "burn-in": number("burn-in", "Steps to discard [default: the first fifth]", "MCMC:"),
  move: text("mixture, stretch or differential [default: mixture]", "MCMC:"),

  "delta-statistic": number(
    "delta-statistic",
    "The rise at the ends of an interval; 2.706 is 90 % [default: 1]",
    "Best fit:",
  ),
  steppar: several("NAME=FROM:TO:STEPS[:log]; twice for a plane", "Best fit:"),
} as const;

const GOAL_NAMES = [
  "live-points",
  "dlogz",
  "dkl",
  "min-ess",
  "cluster-live-points",
  "frac-remain",
  "lepsilon",
  "steps",
  "burn-in",
] as const;

/** What a resumed run may change. */
export const GOAL_FLAGS = Object.fromEntries(
  GOAL_NAMES.map((name) => {
    const flag = RUN_FLAGS[name];
    return [name, { ...flag, describe: flag.describe!.replace(/ \[default.*/, ""), group: "New goals:" }];
  }),
) as Pick<typeof RUN_FLAGS, (typeof GOAL_NAMES)[number]>;

export const FIT_FILES = {
  type: "string",
  array: true,
  demandOption: true,
  describe: "FIT.yaml, or one or more spectra or images",
} as const;

export const SPECTRUM_FLAGS = {
  model: text('A model such as "tbabs * powerlaw"', "Fit:"),
  set: several("NAME=VALUE, NAME=PRIOR or NAME==FORMULA; repeatable", "Fit:"),
  range: text("Energies to fit in keV, as in 0.5:7", "Fit:"),
  ignore: text('What to leave out, in XSPEC\'s syntax: "**-0.5 8.0-**"', "Fit:"),
  rmf: text("The response, in place of the header's", "Fit:"),
  arf: text('The effective area, or "none"', "Fit:"),
  background: text('The background spectrum, or "none"', "Fit:"),
  "background-model": text("auto, pca, an expression, or none", "Fit:"),
  "background-templates": text("For pca: a template or their folder [default: BKGMODELDIR, or here]", "Fit:"),
  "background-shape": text("For auto and pca: fixed, or free to sample it [default: fixed]", "Fit:"),
  grouping: text("file, none, counts(N), background(N) or snr(N) [default: file]", "Fit:"),
  quality: text("good, dubious or all [default: good]", "Fit:"),
  statistic: text("cstat, wstat, cash, pstat, pgstat, lstat, whittle, chi2, … [default: by the data]", "Fit:"),
  abundances: text("An abundance set of XSPEC's [default: wilm]", "Fit:"),
} as const;

const IMAGE_FLAGS = {
  psf: text("An image by which the model is blurred", "Images:"),
  mask: text('An image, a region file, or as in "circle(50, 50, 20)"', "Images:"),
  coordinates: text("image or physical [default: image]", "Images:"),
} as const;

export const DERIVED_FLAGS = {
  flux: several("A band for fluxes, as in 2:10; repeatable [default: the fitted one]", "Derived:"),
  distance: text('For luminosities: Mpc, or as in "gaussian(15, 1)"', "Derived:"),
  redshift: text("The same, or a parameter's name", "Derived:"),
} as const;

export const FIT_FLAGS = { ...SPECTRUM_FLAGS, ...IMAGE_FLAGS, ...DERIVED_FLAGS };

export const AGN_FLAGS = {
  nh: number("nh", "The Galactic column in cm^-2 [default: SPECTRUM.nh, or looked up]", "AGN:"),
  redshift: text('A number, or as in "gaussian(1.2, 0.1)" [default: SPECTRUM.z, or free]', "AGN:"),
  apec: { type: "boolean", describe: "--no-apec leaves out the host's hot gas, as WITHAPEC=0 does", group: "AGN:" },
  "model-dir": text("The folder of the UXCLUMPY tables [default: MODELDIR, or Rookery's own torus]", "AGN:"),
} as const;

export const AGN_FIT_FLAGS = { ...without(SPECTRUM_FLAGS, "model"), flux: DERIVED_FLAGS.flux };

export const DISPLAY_FLAGS = {
  "x-unit": text("channel, keV, MeV, GeV, Hz, angstrom, nm, micron or cm [default: keV]", "Plots:"),
  "y-unit": text("counts, rate, or area for the rate divided by it [default: rate]", "Plots:"),
  rebin: text("For display: counts(N), snr(N) or none [default: adaptive]", "Plots:"),
  png: { type: "boolean", describe: "Write PNG too", group: "Plots:" },
} as const;

/** Flags that scripts pass to every command, for those on which they cannot bear. */
export const HARMLESS_FLAGS = {
  seed: { type: "string", hidden: true },
  workers: { type: "string", hidden: true },
  report: { type: "boolean", hidden: true },
} as const;

/** Of a command that ends with a report of its own. */
export const STUDY_FLAGS = {
  out: text("A folder for the results, plots and report [default: a new one]", "Output:"),
  overwrite: { type: "boolean", describe: "Replace what is there", group: "Output:" },
  report: { type: "boolean", describe: "--no-report skips the plots and report.html", group: "Output:" },
  png: { ...DISPLAY_FLAGS.png, group: "Output:" },
  ...JSON_FLAG,
} as const;

export function without<Flags extends object, Name extends keyof Flags>(
  flags: Flags,
  ...names: Name[]
): Omit<Flags, Name> {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => !names.includes(name as Name))) as Omit<
    Flags,
    Name
  >;
}
