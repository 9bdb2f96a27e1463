// How commands talk to the user: results on stdout, everything else on stderr.
import { StoppedError } from "../../shared/errors.js";
import type { Notice } from "../../shared/notices.js";
import type { ExecutionOptions } from "../options.js";
import { ProgressDisplay } from "../report/progress.js";
import { formatResult } from "../report/summary.js";
import type { Result } from "../result.js";
import { toJson } from "../store/run-directory.js";

export const EXIT = { done: 0, fault: 1, badInput: 2, stopped: 3 } as const;

export const writeStdout = process.stdout.write.bind(process.stdout);

export function showNotice({ level, text }: Notice): void {
  process.stderr.write(level === "warning" ? `Warning: ${text}\n` : `${text}\n`);
}

function shellWord(text: string): string {
  return /^[\w./+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Shows a run as it goes and when it ends. SIGINT or SIGTERM stops it cleanly; a second one ends it at once. */
export async function attend(
  out: string,
  json: boolean | undefined,
  run: (options: ExecutionOptions) => Promise<Result>,
): Promise<void> {
  // What a user's likelihood prints must not mix with the results.
  process.stdout.write = process.stderr.write.bind(process.stderr);
  const display = new ProgressDisplay();
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
  const shown = new Set<string>();
  const onNotice = (notice: Notice): void => {
    display.clear();
    if (!shown.has(notice.text)) showNotice(notice);
    shown.add(notice.text);
  };

  let result: Result | undefined;
  try {
    result = await run({ signal: stop.signal, onNotice, onProgress: (progress) => display.update(progress) });
  } catch (error) {
    if (!(error instanceof StoppedError)) throw error;
    onNotice({ level: "warning", text: error.message });
    if (json) writeStdout(toJson({ converged: false, stopped_early: true, stop_reason: error.message }));
  } finally {
    display.clear();
  }
  if (result) {
    writeStdout(json ? toJson(result) : formatResult(result, out));
    for (const text of result.warnings) onNotice({ level: "warning", text });
  }
  if (!result || result.stopped_early) {
    process.stderr.write(`Stopped. To go on: rookery resume ${shellWord(out)}\n`);
    process.exitCode = EXIT.stopped;
  }
}
