import type { CommandModule, InferredOptionTypes } from "yargs";
import { InputError } from "../../../shared/errors.js";
import type { Notice } from "../../../shared/notices.js";
import { findRanks } from "../../cluster/launchers/ranks.js";
import { supernova } from "../../features/supernova/index.js";
import type { SupernovaOptions } from "../../features/supernova/options.js";
import { several, text } from "../flag-kinds.js";
import { assignments, freeFolder, optionsOf } from "../flag-values.js";
import { RUN_FLAGS, STUDY_FLAGS } from "../flags.js";
import { ProgressDisplay } from "../progress.js";
import { divertStdout, showNotice, showStudy } from "../terminal.js";

const GROUP = "In place of the file's:";
const FILE_FLAGS = {
  explosion: text('An MJD or a date, with any errors, as in "56658.9 +1 -2"', GROUP),
  distance: text('Mpc, with any errors, as in "15.1 +- 0.5"', GROUP),
  redshift: text("The same for the redshift", GROUP),
  predict: several("Days since the explosion, or a date, for kT and L; repeatable", GROUP),
  set: several("KEY=VALUE, for any other key or a parameter; repeatable", GROUP),
} as const;
const OWN_FLAGS = {
  seed: RUN_FLAGS.seed,
  workers: RUN_FLAGS.workers,
  hosts: RUN_FLAGS.hosts,
  ssh: RUN_FLAGS.ssh,
  "remote-command": RUN_FLAGS["remote-command"],
  method: { ...RUN_FLAGS.method, describe: "Of each spectral fit: nested, mcmc or laplace [default: nested]" },
  "live-points": { ...RUN_FLAGS["live-points"], describe: "Of each spectral fit [default: 400]", group: "Run:" },
  walkers: { ...RUN_FLAGS.walkers, describe: "Walkers of the power laws [default: 32]" },
  steps: RUN_FLAGS.steps,
  "burn-in": RUN_FLAGS["burn-in"],
  ...STUDY_FLAGS,
} as const;
const FLAGS = { ...FILE_FLAGS, ...OWN_FLAGS, mpi: { ...RUN_FLAGS.mpi, hidden: true } } as const;

export const supernovaCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { file: string }> = {
  command: "supernova <file>",
  describe: "From a supernova's spectra to the density around it and its mass-loss rate",
  builder: (yargs) =>
    yargs
      .positional("file", { type: "string", demandOption: true, describe: "SN.yaml, or a table with XSNAP's columns" })
      .options(FLAGS)
      .example("$0 supernova examples/supernova/supernova.yaml --seed 1", "")
      .example("$0 supernova params.csv --distance 15.1 --set v_wind=100", ""),
  async handler(flags) {
    divertStdout();
    if (flags.mpi !== false && findRanks())
      throw new InputError(
        "under mpiexec or srun, each rank would analyse the supernova alone. Start it once, with --workers or --hosts.",
      );
    const { file, explosion, distance, redshift, predict } = flags;
    const stated = Object.entries({ explosion, distance, redshift, predict }).filter(
      ([, value]) => value !== undefined,
    );
    const display = new ProgressDisplay();
    const onNotice = (notice: Notice): void => {
      display.clear();
      showNotice(notice);
    };
    const result = await supernova(file, {
      ...(optionsOf(flags, OWN_FLAGS) as SupernovaOptions),
      out: flags.out || freeFolder(file, Boolean(flags.overwrite), "results"),
      set: { ...assignments("--set", flags.set), ...Object.fromEntries(stated) },
      onNotice,
      onProgress: (progress) => display.update(progress),
    }).finally(() => display.clear());
    showStudy(result, flags.json);
    if (!flags.json) process.stderr.write(`Seed ${result.seed}; results are in ${result.folder}\n`);
  },
};
