import type { CommandModule, InferredOptionTypes } from "yargs";
import { shellWord } from "../../../shared/shell.js";
import { plural } from "../../../shared/text.js";
import { formatStudy, studyOf } from "../../report/study.js";
import { formatEstimates, formatWorkerUse } from "../../report/summary.js";
import { type Status, status } from "../../run/status.js";
import { toJson } from "../../store/run-files.js";
import { JSON_FLAG } from "../flags.js";
import { describeProgress } from "../progress.js";
import { writeStdout } from "../terminal.js";

function formatStatus(
  run: string,
  { state, coordinator, progress, workers, hosts, timing, results, campaign, parts }: Status,
): string {
  const lines = {
    running: [`${run} is running, as process ${coordinator?.pid} on ${coordinator?.host}.`],
    stopped: [`${run} has stopped before its end. To go on: rookery resume ${shellWord(run)}`],
    finished: [`${run} is finished.`],
  }[state];
  if (parts)
    lines[0] = `${run} is not merged yet: ${plural(parts.started, "part")} started, and ${parts.running} running now.`;
  if (progress) {
    const where = Object.entries(hosts).map(([host, count]) => `${count} on ${host}`);
    lines.push(
      `After ${progress.seconds.toFixed(0)} s: ${describeProgress(progress)}`,
      `${plural(workers, "worker")}${workers > 0 ? `: ${where.join(", ")}` : ""}`,
      ...(timing ? formatWorkerUse(timing) : []),
    );
  }
  if (campaign)
    return [
      ...lines,
      "",
      formatStudy(studyOf(campaign)),
      ...campaign.warnings.map((text) => `Warning: ${text}\n`),
    ].join("\n");
  if (!results) return `${lines.join("\n")}\nThere are no results yet.\n`;
  const heading = results.converged === false ? [`Not converged: ${results.stop_reason}. So far:`, ""] : [];
  return [
    ...lines,
    "",
    ...heading,
    ...formatEstimates(results),
    `${plural(Math.round(results.ess || 0), "effective sample")} from ${plural(results.ncall, "likelihood call")}`,
    ...(results.warnings ?? []).map((text) => `Warning: ${text}`),
    "",
  ].join("\n");
}

export const statusCommand: CommandModule<object, InferredOptionTypes<typeof JSON_FLAG> & { run: string }> = {
  command: "status <run>",
  describe: "Progress, workers and the results so far",
  builder: (yargs) =>
    yargs.positional("run", { type: "string", demandOption: true, describe: "The run's folder" }).options(JSON_FLAG),
  async handler({ run, json }) {
    const found = await status(run);
    writeStdout(json ? toJson(found) : formatStatus(run, found));
  },
};
