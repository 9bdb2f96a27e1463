// The flags of campaigns, and their translation into a request.
import { InputError } from "../../shared/errors.js";
import type { CalibrateOptions, CampaignOptions } from "../features/campaign/options.js";
import type { CampaignRequest } from "../features/campaign/requests.js";
import { isFitFileName } from "../input/named-files.js";
import type { ExecutionOptions } from "../run/options.js";
import { duration, number, several, text } from "./flag-kinds.js";
import { assignments, fitOverrides, freeFolder, optionsOf } from "./flag-values.js";
import {
  AGN_FIT_FLAGS,
  AGN_FLAGS,
  DERIVED_FLAGS,
  DISPLAY_FLAGS,
  PYTHON_FLAG,
  RUN_FLAGS,
  SPECTRUM_FLAGS,
  without,
} from "./flags.js";

const [CAMPAIGN, SIMULATION] = ["Campaign:", "Simulation:"];

const OWN_FLAGS = {
  ...without(
    RUN_FLAGS,
    "warm-start",
    "repeats",
    "storage",
    "max-calls",
    "max-iterations",
    "max-loops",
    "delta-statistic",
    "steppar",
  ),
  resume: { type: "boolean", describe: "Go on with the campaign that is in --out", group: "Run:" },
  samples: number("samples", "Posterior samples to keep of each fit [default: 400]", CAMPAIGN),
  "calls-per-fit": number("calls-per-fit", "A fit that needs more counts as failed [default: 2e7]", CAMPAIGN),
  interest: several("NAME=LOW:HIGH, a region whose share of each posterior is recorded; repeatable", CAMPAIGN),
  part: text("K/N: every Nth fit only. The last part to end merges all", CAMPAIGN),
  png: DISPLAY_FLAGS.png,
} as const;

const SIMULATION_FLAGS = {
  runs: number("runs", "Simulations for each true model and grid point [default: 100]", SIMULATION),
  scale: number("scale", "The truth is this many times as bright", SIMULATION),
  exposure: duration("exposure", "Seconds, or as in 50ks [default: the spectrum's]", SIMULATION),
  grid: several(
    "NAME=A,B,C or NAME=FROM:TO:POINTS[:log], of exposure, scale, flux, luminosity, redshift or a parameter",
    SIMULATION,
  ),
  "false-positive-rate": number(
    "false-positive-rate",
    "For two models: sets the thresholds [default: 0.01]",
    SIMULATION,
  ),
  ...PYTHON_FLAG,
} as const;
const TRUTH_FLAG = {
  truth: several("prior, best or posterior; or NAME=VALUE or NAME=PRIOR; repeatable", SIMULATION),
} as const;
const KEEP_FLAG = { keep: several("A column to copy to the results; repeatable", CAMPAIGN) } as const;

const CATALOGUE_FLAGS = { ...KEEP_FLAG, ...SPECTRUM_FLAGS, ...DERIVED_FLAGS, ...OWN_FLAGS };
const CALIBRATE_FLAGS = {
  ...TRUTH_FLAG,
  ...SIMULATION_FLAGS,
  ...SPECTRUM_FLAGS,
  ...DERIVED_FLAGS,
  ...OWN_FLAGS,
};

export type CampaignFlags = Readonly<Record<string, unknown>> & { readonly files: string[]; readonly json?: boolean };

function campaignOptions(flags: CampaignFlags, known: object, input: string, ending: string): CampaignOptions {
  const out =
    (flags.out as string | undefined) ||
    freeFolder(input, Boolean(flags.overwrite || flags.resume || flags.part), ending);
  return { ...fitOverrides(flags as object), ...(optionsOf(flags, { ...OWN_FLAGS, ...known }) as object), out };
}

function truthOf(given: readonly string[] = []): Pick<CalibrateOptions, "truth" | "truthValues"> {
  const truth = given
    .findLast((own) => !own.includes("="))
    ?.trim()
    .toLowerCase() as CalibrateOptions["truth"];
  return {
    truth,
    truthValues: assignments(
      "--truth",
      given.filter((own) => own.includes("=")),
    ),
  };
}

export interface CampaignCommand {
  readonly name: string;
  readonly describe: string;
  readonly files: string;
  readonly flags: object;
  readonly examples: readonly string[];
  request(flags: CampaignFlags, shown: ExecutionOptions): Promise<CampaignRequest>;
}

function simulating(name: "calibrate" | "design", ending: string): Pick<CampaignCommand, "name" | "flags" | "request"> {
  return {
    name,
    flags: CALIBRATE_FLAGS,
    async request(flags, shown) {
      const { files } = flags;
      const options = {
        ...campaignOptions(flags, SIMULATION_FLAGS, files.at(-1)!, ending),
        ...truthOf(flags.truth as string[]),
        ...shown,
      };
      // With --model, the files are the spectra of one fit.
      const models = flags.model !== undefined && !files.some(isFitFileName) ? [files] : files;
      return (await import("../features/campaign/requests.js")).calibrationRequest(models, options, name === "design");
    },
  };
}

export const CAMPAIGN_COMMANDS: readonly CampaignCommand[] = [
  {
    ...simulating("calibrate", "calibration"),
    describe: "Simulate and refit many times: are the errors right, and how often is the wrong model chosen?",
    files: "FIT.yaml or a problem module; or SIMPLE.yaml COMPLEX.yaml",
    examples: ["fit.yaml --runs 1000", "powerlaw.yaml line.yaml --runs 500 --grid scale=1,0.2"],
  },
  {
    ...simulating("design", "design"),
    describe: "Plan an observation: calibrate about the best fit, over a grid",
    files: "FIT.yaml, or SIMPLE.yaml COMPLEX.yaml",
    examples: [
      "fit.yaml --grid exposure=20ks,50ks,200ks --interest nH=1:",
      "plan.yaml --exposure 50ks --truth PhoIndex=2 --grid flux=1e-15:1e-12:4:log",
    ],
  },
  {
    name: "catalogue",
    describe: "Fit one model to every spectrum of a table",
    files: "TABLE.csv and FIT.yaml; or the table alone, with --model",
    flags: CATALOGUE_FLAGS,
    examples: ["sources.csv fit.yaml", 'sources.csv --model "tbabs * zpowerlw" --range 0.5:7'],
    async request(flags, shown) {
      const [table, fit, ...more] = flags.files.toSorted((a, b) => Number(isFitFileName(a)) - Number(isFitFileName(b)));
      if (more.length > 0 || isFitFileName(table))
        throw new InputError("give one table of spectra, and at most one fit file.");
      const options = { ...campaignOptions(flags, KEEP_FLAG, table, "catalogue"), ...shown };
      return (await import("../features/campaign/requests.js")).catalogueRequest(table, fit, options);
    },
  },
  {
    name: "survey",
    describe: "Fit the AGN model to every spectrum of a table",
    files: "TABLE.csv",
    flags: { ...KEEP_FLAG, ...AGN_FLAGS, ...AGN_FIT_FLAGS, ...OWN_FLAGS },
    examples: ["sources.csv --range 0.5:8"],
    async request(flags, shown) {
      const [table, ...more] = flags.files;
      if (more.length > 0) throw new InputError("give one table of spectra.");
      const options = { ...campaignOptions(flags, { ...KEEP_FLAG, ...AGN_FLAGS }, table, "survey"), ...shown };
      return (await import("../features/campaign/requests.js")).surveyRequest(table, options);
    },
  },
];
