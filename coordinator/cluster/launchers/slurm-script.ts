// The batch script of `rookery slurm`. All text from the user is quoted, or checked to be a plain word.
import { InputError } from "../../../shared/errors.js";
import { shellJoin, shellQuote } from "../../../shared/shell.js";
import { RUN_FILES } from "../../store/run-files.js";

/** A run that is requeued this often is not getting anywhere. */
const MAX_REQUEUES = 500;
/** The default margin is a twentieth of the time limit, within these bounds. */
const MIN_MARGIN_S = 20;
const MAX_MARGIN_S = 600;
/** Stands for "no limit" in the shell's integer arithmetic. */
const UNLIMITED_S = 1e9;

export interface BatchJob {
  /** sbatch's long options, by name. A value of "" is an option that takes none. */
  readonly directives: Readonly<Record<string, string>>;
  readonly workingFolder: string;
  /** Node and Rookery's script. */
  readonly program: readonly string[];
  /** Rookery's arguments when the job first runs. They may overwrite an earlier run. */
  readonly firstArguments: readonly string[];
  /** Rookery's arguments after a requeue, or when the script is submitted again. */
  readonly laterArguments: readonly string[];
  /** The run's folder. */
  readonly run: string;
  /** For an array job: into how many parts the campaign is split. */
  readonly parts?: number;
  /** How long before the time limit the run stops. Default: a twentieth of the limit, from 20 s to 10 min. */
  readonly marginSeconds?: number;
  /** The user's --max-time: a further limit on each run segment. */
  readonly maxSegmentSeconds?: number;
}

function directive(name: string, value: string): string {
  if (!/^[a-z][a-z-]*$/.test(name) || !/^[\w.,:=@%/+&|*[\]-]*$/.test(value)) {
    throw new InputError(
      `${JSON.stringify(`--${name}=${value}`)} cannot be an option of sbatch here. Use no spaces, quotes or line breaks.`,
    );
  }
  return `#SBATCH --${name}${value && `=${value}`}`;
}

export function batchScript(job: BatchJob): string {
  const margin =
    job.marginSeconds === undefined
      ? `seconds_left / 20 < ${MIN_MARGIN_S} ? ${MIN_MARGIN_S} : seconds_left / 20 > ${MAX_MARGIN_S} ? ${MAX_MARGIN_S} : seconds_left / 20`
      : Math.ceil(job.marginSeconds);
  const maxSeconds = Math.ceil(job.maxSegmentSeconds ?? UNLIMITED_S);
  const part = job.parts ? ` --part "$SLURM_ARRAY_TASK_ID/${job.parts}"` : "";
  // The journal exists for as long as the run is unfinished.
  const journal = `${shellQuote(job.run)}${job.parts ? '/parts/"$SLURM_ARRAY_TASK_ID"' : ""}/${RUN_FILES.journal}`;
  // In the last task of an array, $SLURM_JOB_ID is also the id of the whole array, and would requeue every task.
  const id = job.parts ? "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" : "$SLURM_JOB_ID";
  return `#!/bin/bash
${Object.entries(job.directives)
  .map(([name, value]) => directive(name, value))
  .join("\n")}
# Runs until shortly before the time limit, then saves, requeues itself and goes on. After a node has failed, Slurm
# requeues it. Submit it again with sbatch to go on after anything else.

cd ${shellQuote(job.workingFolder)} || exit 1
arguments=(${shellJoin(job.laterArguments)})
[ "\${SLURM_RESTART_COUNT:-0}" -gt 0 ] || [ -z "\${ROOKERY_FIRST_LEG:-}" ] || arguments=(${shellJoin(job.firstArguments)})

# squeue gives the time that is left as [days-][hours:]minutes:seconds, or as a word if there is no limit.
seconds_left=$(squeue --noheader --jobs "${id}" --format %L |
  awk -F '[-:]' 'NF > 1 { print $NF + 60 * $(NF - 1) + (NF > 2 ? 3600 * $(NF - 2) : 0) + (NF > 3 ? 86400 * $1 : 0) }')
seconds_left=\${seconds_left:-${UNLIMITED_S}}
max_time=$((seconds_left - (${margin})))
max_time=$((max_time < 1 ? 1 : max_time > ${maxSeconds} ? ${maxSeconds} : max_time))

SECONDS=0
export SRUN_CPUS_PER_TASK=\${SLURM_CPUS_PER_TASK:-1}
srun --kill-on-bad-exit=0 --wait=0 ${shellJoin(job.program)} "\${arguments[@]}"${part} --max-time "$max_time"
status=$?

if [ "$SECONDS" -ge "$max_time" ] && [ -e ${journal} ] && [ "\${SLURM_RESTART_COUNT:-0}" -lt ${MAX_REQUEUES} ]; then
  echo "The time limit is near: job ${id} is requeued." >&2
  scontrol requeue "${id}"
fi
exit "$status"
`;
}
