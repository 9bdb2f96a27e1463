import { join } from "node:path";
import { shellWord } from "../../../shared/shell.js";
import { plural } from "../../../shared/text.js";
import { table } from "../../report/summary.js";
import { EXECUTION_OPTIONS } from "../../run/options.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG } from "../common.js";
import type { Diagnosis, Program } from "../diagnosis.js";
import { EXIT, showResult } from "../terminal.js";

const shown = ({ path, version }: Program): string => (version ? `${version}, at ${path}` : path);

const optional = (program: Program | null, use: string): string =>
  program ? shown(program) : `not found; it is needed only for ${use}`;

function formatPython(python: Diagnosis["python"]): string {
  if (!python) return optional(python, ".py problems");
  if (!python.version) return `${python.path} does not run; name another with --python`;
  return `${shown(python)}, ${python.numpy ? `with numpy ${python.numpy}` : "without numpy, which .py problems need"}`;
}

function formatDiagnosis(found: Diagnosis): string {
  const { rookery, kernel, launchers, problems } = found;
  const builder = shellWord(join(rookery.path, "scripts/install-native.mjs"));
  const rows = [
    ["Rookery", shown(rookery)],
    ["Node", shown(found.node)],
    ["Machine", `${found.platform}, ${plural(found.cores, "core")}`],
    ["Kernel", `${kernel.used ?? "none"} (available: ${kernel.available.join(", ")})`],
    ...kernel.faults.map((fault) => ["", fault]),
    ...(kernel.faults.length > 0 ? [["", `for more speed, build it with a C compiler: node ${builder}`]] : []),
    ["ZeroMQ", found.zeromq ?? "does not load"],
    ["ssh", optional(launchers.ssh, "--hosts")],
    ["mpiexec", optional(launchers.mpiexec, "starting ranks with MPI")],
    ["srun", optional(launchers.srun, "Slurm")],
    ["sbatch", optional(launchers.sbatch, "rookery slurm")],
    ["Python", formatPython(found.python)],
  ];
  return [...table(rows), "", ...(problems.length > 0 ? problems : ["Ready to fit."]), ""].join("\n");
}

export const doctorCommand = defineCommand({
  usage: "doctor",
  summary: "Which kernel, launchers and Python this installation finds",
  flags: { python: EXECUTION_OPTIONS.python, ...JSON_FLAG },
  async run({ flags: { python, json } }) {
    const diagnosis = await (await import("../diagnosis.js")).diagnose(python);
    showResult(diagnosis, json, formatDiagnosis);
    if (diagnosis.problems.length > 0) process.exitCode = EXIT.fault;
  },
});
