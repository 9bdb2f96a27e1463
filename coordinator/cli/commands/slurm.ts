import { spawnSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Argv, CommandModule, InferredOptionTypes } from "yargs";
import { InputError, messageOf, RunError } from "../../../shared/errors.js";
import { installedFile } from "../../../shared/installation.js";
import { shellWord } from "../../../shared/shell.js";
import { batchScript } from "../../cluster/launchers/slurm-script.js";
import { partFolder } from "../../features/campaign/folder.js";
import { readCampaign } from "../../features/campaign/record.js";
import { checkExecution, resumeModeOf, whole } from "../../options/values.js";
import type { RunOptions } from "../../run/options.js";
import { planRun } from "../../run/start.js";
import { withFit, withProblem } from "../../run/with-target.js";
import { replaceText } from "../../store/atomic.js";
import { nextSubfolder } from "../../store/run-directory.js";
import { holdsCampaign, toJson } from "../../store/run-files.js";
import { readRecord } from "../../store/saved-run.js";
import { CAMPAIGN_COMMANDS, type CampaignCommand, type CampaignFlags } from "../campaign-flags.js";
import { duration, number, text } from "../flag-kinds.js";
import { fitOverrides, optionsOf, runOptions } from "../flag-values.js";
import { FIT_FILES } from "../flags.js";
import { divertStdout, writeStdout } from "../terminal.js";
import { agnOptions, FILES as AGN_FILES, FLAGS as AGN_COMMAND_FLAGS } from "./agn.js";
import { FLAGS as FIT_COMMAND_FLAGS } from "./fit.js";
import { FLAGS as RESUME_FLAGS } from "./resume.js";
import { FLAGS as SAMPLE_FLAGS } from "./sample.js";

const SLURM = "Slurm:";
const SCRIPT = "job.sbatch";
const DIRECTIVE_FLAGS = {
  time: text("The limit of each leg, in sbatch's form [default: the partition's]", SLURM),
  ntasks: { ...text("Processes: a coordinator and its workers [default: --workers + 1]", SLURM), alias: "tasks" },
  nodes: text("Nodes", SLURM),
  "ntasks-per-node": text("Processes on each node", SLURM),
  "cpus-per-task": text("Cores for each process", SLURM),
  "mem-per-cpu": text("Memory for each core, as in 500M", SLURM),
  partition: text("The partition", SLURM),
  account: text("The account", SLURM),
  "job-name": text("The job's name [default: the run's]", SLURM),
} as const;
const FLAGS = {
  ...DIRECTIVE_FLAGS,
  sbatch: {
    type: "string",
    array: true,
    nargs: 1,
    describe: "Any other option, as in qos=long; repeatable",
    group: SLURM,
  },
  margin: duration("margin", "Stop this long before the limit [default: 5 % of it, 20s to 10m]", SLURM),
  "dry-run": { type: "boolean", describe: "Write the script, and do not submit it", group: SLURM },
  workers: number("workers", "Worker tasks", SLURM),
} as const;
type SlurmFlags = InferredOptionTypes<typeof FLAGS> & Readonly<Record<string, unknown>> & { json?: boolean };

/** Those that the script sets itself. */
const SCRIPT_FLAGS = ["out", "resume", "overwrite", "workers", "max-time", "json"];

/** The parsed flags as arguments again. With "=", no value can be taken for a flag. */
function argumentsOf(flags: SlurmFlags, known: object): string[] {
  const names = Object.keys(known).filter((name) => flags[name] !== undefined && !SCRIPT_FLAGS.includes(name));
  return names.flatMap((name) =>
    [flags[name]]
      .flat()
      .map((value) => (typeof value === "boolean" ? `--${value ? "" : "no-"}${name}` : `--${name}=${value}`)),
  );
}

function directivesOf(flags: SlurmFlags, run: string): Record<string, string> {
  const given = Object.keys(DIRECTIVE_FLAGS).flatMap((name) =>
    flags[name] === undefined ? [] : [[name, flags[name]]],
  );
  const others = (flags.sbatch ?? []).map((option) => /^-*([^=]*)=?(.*)$/s.exec(option)!.slice(1));
  const name = basename(resolve(run)).replace(/[^\w.-]/g, "_");
  return {
    "job-name": name,
    output: `${name}-${flags.array ? "%A_%a" : "%j"}.log`,
    "open-mode": "append",
    requeue: "",
    ...(flags.array !== undefined && { array: `1-${flags.array}` }),
    ...(flags.workers !== undefined && { ntasks: String(flags.workers + 1) }),
    ...Object.fromEntries([...given, ...others]),
  };
}

function submit(flags: SlurmFlags, run: string, first: string[], later: string[]): void {
  const script = batchScript({
    directives: directivesOf(flags, run),
    workingFolder: process.cwd(),
    program: [process.execPath, fileURLToPath(installedFile("bin/rookery.js"))],
    first,
    later,
    run: resolve(run),
    parts: flags.array as number | undefined,
    marginSeconds: flags.margin,
    legSeconds: flags["max-time"] as number | undefined,
  });
  const path = join(run, SCRIPT);
  try {
    mkdirSync(run, { recursive: true });
  } catch (error) {
    throw new InputError(`${run} cannot be used (${messageOf(error)}). Choose another --out.`);
  }
  replaceText(path, script);
  if (flags["dry-run"])
    return void writeStdout(flags.json ? toJson({ script: path, run }) : `Written, and not submitted: ${path}\n`);

  // Only this submission may replace a run. A later one of the same script goes on with it.
  const env = { ...process.env, ROOKERY_FIRST_LEG: "1" };
  const { error, status, stdout, stderr } = spawnSync("sbatch", ["--parsable", resolve(path)], {
    encoding: "utf8",
    env,
  });
  if (error) throw new RunError(`sbatch could not be run (${error.message}). Submit ${path} on a login node.`);
  if (status !== 0) throw new InputError(`sbatch refused ${path}: ${stderr.trim()}`);
  const job = stdout.trim().split(";")[0];
  const words = `Submitted batch job ${job}, from ${path}. To follow it: rookery status ${shellWord(run)}\n`;
  writeStdout(flags.json ? toJson({ job_id: job, script: path, run }) : words);
}

/** The input is checked here and now, and not after hours in the queue. */
async function submitNew(
  flags: SlurmFlags,
  words: string[],
  given: RunOptions & { out: string },
  check: (options: RunOptions) => Promise<unknown>,
): Promise<void> {
  divertStdout();
  const mode = resumeModeOf(given);
  const options = mode === "subfolder" ? { ...given, out: nextSubfolder(given.out), resume: undefined } : given;
  await check({ ...options, workers: undefined });
  const line = (own: string): string[] => [...words, `--out=${options.out}`, `--resume=${own}`];
  const later = mode === "resume-similar" ? mode : "resume";
  submit(flags, options.out, line(mode === "overwrite" ? mode : later), line(later));
}

const asPath = (path: string): string => (path.startsWith("-") ? `./${path}` : path);

const ARRAY_FLAG = { array: number("array", "Split it into this many jobs; the last to end merges all", SLURM) };

async function submitCampaign(
  { name, flags: known, request }: CampaignCommand,
  flags: SlurmFlags & CampaignFlags,
): Promise<void> {
  divertStdout();
  const { checkCampaignRequest } = await import("../../features/campaign/requests.js");
  const parts = flags.array === undefined ? undefined : whole("array", flags.array, 1);
  if (flags.part !== undefined) throw new InputError("--array numbers the parts itself. Leave out --part.");
  const given = await request({ ...flags, workers: undefined }, {});
  const { out, overwrite } = given.options;
  const first = partFolder(out, parts ? `1/${parts}` : undefined);
  if (parts && overwrite && (holdsCampaign(out) || holdsCampaign(first)))
    throw new InputError(
      `the parts of two campaigns would mix in ${out}. Remove that folder, or choose another --out.`,
    );
  // All parts and legs must have one seed.
  const earlier = holdsCampaign(first) && !overwrite ? readCampaign(first).options.seed : undefined;
  const {
    options: { seed },
  } = await checkCampaignRequest({ ...given, options: { ...given.options, seed: given.options.seed ?? earlier } });
  if (parts) await checkCampaignRequest({ ...given, options: { ...given.options, seed, part: `1/${parts}` } });
  const words = [name, ...flags.files.map(asPath), ...argumentsOf({ ...flags, seed }, known), `--out=${out}`];
  submit(flags, out, [...words, overwrite ? "--overwrite" : "--resume"], [...words, "--resume"]);
}

/** `defer` runs the chosen command once parsing is over. */
export function slurmCommand(defer: (action: () => void | Promise<void>) => void): CommandModule {
  const place = { type: "string", demandOption: true } as const;
  const withCampaigns = (yargs: Argv): Argv =>
    CAMPAIGN_COMMANDS.reduce(
      (all, command) =>
        all.command(
          `${command.name} <files..>`,
          `As \`rookery ${command.name}\``,
          (own) =>
            own
              .positional("files", { ...FIT_FILES, describe: command.files })
              .options({ ...command.flags, ...FLAGS, ...ARRAY_FLAG }),
          (flags) => defer(() => submitCampaign(command, flags)),
        ),
      yargs,
    );
  const builder = (yargs: Argv): Argv =>
    withCampaigns(yargs)
      .command(
        ["fit <files..>", "$0 <files..>"],
        "As `rookery fit`",
        (own) => own.positional("files", FIT_FILES).options({ ...FIT_COMMAND_FLAGS, ...FLAGS }),
        (flags) =>
          defer(() => {
            const words = ["fit", ...flags.files.map(asPath), ...argumentsOf(flags, FIT_COMMAND_FLAGS)];
            return submitNew(flags, words, runOptions(flags, flags.files[0]), (options) =>
              withFit(flags.files, { ...fitOverrides(flags), ...options }, planRun),
            );
          }),
      )
      .command(
        "agn [files..]",
        "As `rookery agn`",
        (own) => own.positional("files", AGN_FILES).options({ ...AGN_COMMAND_FLAGS, ...FLAGS }),
        (flags) =>
          defer(async () => {
            const [{ withAgn }, { files = [] }] = [await import("../../features/agn/target.js"), flags];
            const words = ["agn", ...files.map(asPath), ...argumentsOf(flags, AGN_COMMAND_FLAGS)];
            return submitNew(flags, words, agnOptions(flags), (options) => withAgn(files, options, planRun));
          }),
      )
      .command(
        "sample <problem>",
        "As `rookery sample`",
        (own) => own.positional("problem", place).options({ ...SAMPLE_FLAGS, ...FLAGS }),
        (flags) =>
          defer(() => {
            const words = ["sample", asPath(flags.problem), ...argumentsOf(flags, SAMPLE_FLAGS)];
            return submitNew(flags, words, runOptions(flags, flags.problem), (options) =>
              withProblem(flags.problem, { ...options, python: flags.python }, planRun),
            );
          }),
      )
      .command(
        "resume <run>",
        "As `rookery resume`",
        (own) => own.positional("run", place).options({ ...RESUME_FLAGS, ...FLAGS }),
        (flags) =>
          defer(() => {
            if (!holdsCampaign(flags.run)) readRecord(flags.run);
            checkExecution({ ...optionsOf(flags, RESUME_FLAGS), workers: undefined });
            const words = ["resume", asPath(flags.run), ...argumentsOf(flags, RESUME_FLAGS)];
            submit(flags, flags.run, words, words);
          }),
      )
      .example("$0 slurm fit source.yaml --out run --ntasks 64 --time 24:00:00", "");
  return {
    command: "slurm",
    describe: "Submit a run to Slurm; it requeues itself until it is done",
    builder,
    handler: () => {},
  };
}
