// Whether this process is one of several that mpiexec or srun started together. Rookery links to no MPI library:
// the launcher's variables say all that is needed.
import { createHash } from "node:crypto";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";

export interface Ranks {
  readonly rank: number;
  readonly size: number;
  readonly spansHosts: boolean;
  /** The files to which rank 0 writes the join ticket for the other ranks. */
  readonly ticketFiles: readonly string[];
}

/**
 * Each MPI's variables for the rank, the number of ranks, and the number of ranks on this host. They are read before
 * Slurm's, as mpiexec may be running inside a Slurm job.
 */
const MPI_VARIABLES = [
  ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"],
  ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_LOCAL_SIZE"],
  ["PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"],
] as const;
/**
 * Variables that differ between launches, but are the same in all ranks of one. They go into the name of the ticket
 * file.
 */
const LAUNCH_VARIABLES = [
  "OMPI_MCA_orte_precondition_transports",
  "OMPI_MCA_ess_base_jobid",
  "PMIX_NAMESPACE",
  "SLURM_JOB_ID",
  "SLURM_RESTART_COUNT",
  "PBS_JOBID",
  "LSB_JOBID",
  "JOB_ID",
];
/** Step ids from this one up are Slurm's special steps, such as the shell of `salloc`. */
const FIRST_SPECIAL_STEP = 0xfffffff0;

type Environment = Readonly<Record<string, string | undefined>>;

function readRankVariables(env: Environment): (Omit<Ranks, "ticketFiles"> & { step?: string }) | undefined {
  // srun sets PMI's variables too, but only Slurm's say how many hosts there are.
  const names = MPI_VARIABLES.find(([rank, , local]) => env[rank] && (env[local] || !env.SLURM_STEP_NUM_TASKS));
  if (names) {
    const [rank, size, local] = names.map((name) => Number(env[name]));
    return { rank, size, spansHosts: local !== size };
  }
  // A batch script and a shell from `srun --pty` have Slurm's variables too, but are one process.
  const { SLURM_STEP_ID: step, SLURM_STEP_NUM_TASKS: size, SLURM_STEP_NUM_NODES: nodes } = env;
  if (!size || env.SLURM_PTY_PORT || !(Number(step) >= 0 && Number(step) < FIRST_SPECIAL_STEP)) return undefined;
  return { rank: Number(env.SLURM_PROCID), size: Number(size), spansHosts: Number(nodes) > 1, step };
}

/** Undefined unless this process is one of at least two ranks. */
export function findRanks(env: Environment = process.env): Ranks | undefined {
  const launch = readRankVariables(env);
  if (!launch || !(launch.size > 1 && launch.rank >= 0)) return undefined;
  const launchKey = [launch.step, LAUNCH_VARIABLES.map((name) => env[name]), process.cwd(), process.argv.slice(2)];
  const name = `.rookery-${createHash("sha256").update(JSON.stringify(launchKey)).digest("hex").slice(0, 20)}.json`;
  const folders = launch.spansHosts ? [process.cwd(), homedir()] : [process.cwd(), tmpdir()];
  return { ...launch, ticketFiles: folders.map((folder) => join(folder, name)) };
}
