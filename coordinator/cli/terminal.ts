// How commands talk to the user: results on stdout, everything else on stderr.
import type { Notice } from "../../shared/notices.js";
import type { StudyResult } from "../features/stack/options.js";
import { formatStudy, studyOf } from "../report/study.js";
import { toJson } from "../store/run-files.js";

export const EXIT = { done: 0, fault: 1, badInput: 2, stopped: 3 } as const;

export const writeStdout = process.stdout.write.bind(process.stdout);

export function showNotice({ level, text }: Notice): void {
  process.stderr.write(level === "warning" ? `Warning: ${text}\n` : `${text}\n`);
}

/** What a user's likelihood prints must not mix with the results. */
export function divertStdout(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

export function showStudy(result: Pick<StudyResult, "warnings">, json?: boolean): void {
  writeStdout(json ? toJson(result) : formatStudy(studyOf(result)));
  for (const text of result.warnings) showNotice({ level: "warning", text });
}
