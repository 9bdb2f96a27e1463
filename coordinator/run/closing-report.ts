import { messageOf } from "../../shared/errors.js";
import type { Outcome } from "../../shared/sampling/results.js";
import type { RunRecord } from "../store/run-record.js";
import type { ExecutionOptions } from "./options.js";
import type { RunTarget } from "./target.js";

export interface Ended {
  readonly record: RunRecord;
  readonly target: RunTarget;
  readonly outcome: Outcome;
}

/** The report with which a run ends. The run is saved already, and nothing here can fail it. */
export async function closeWithReport(
  folder: string,
  { report, onNotice }: ExecutionOptions,
  ended?: Ended,
): Promise<void> {
  if (!(report ?? !process.env.ROOKERY_NO_REPORT)) return;
  try {
    const { file, verdict } = await (
      await import("../report/write-report.js")
    ).writeReport(folder, { onNotice }, ended);
    for (const { topic, level, text } of verdict)
      if (topic === "fit") onNotice?.({ level: level === "good" ? "note" : "warning", text });
    onNotice?.({ level: "note", text: `The report is ${file}.` });
  } catch (error) {
    onNotice?.({
      level: "warning",
      text: `The report failed (${messageOf(error)}). The run's results are unharmed; "rookery report" tries again.`,
    });
  }
}
