import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { sha256 } from "../../../shared/protocol/codec.js";
import { shellJoin } from "../../../shared/shell.js";
import type { FitOverrides } from "../../input/fit-options.js";
import type { FitInput, FitSpecification } from "../../input/fit-specification.js";
import { parseFitYaml } from "../../input/fit-yaml.js";
import { changedInputs } from "../../run/changes.js";
import { RUN_FILES } from "../../store/run-files.js";
import type { RunRecord } from "../../store/run-record.js";
import { fitTarget } from "./target.js";

/**
 * The input from which a fit is resumed: the run's own copy of the fit file. Throws if the original has been edited in
 * a way that changes the fit, since the user may expect the edit to apply.
 */
export function fitToResume(run: string, record: RunRecord): FitInput {
  const copy = join(run, RUN_FILES.fit);
  const source = record.origin.kind === "fit" ? record.origin.source : undefined;
  if (source && existsSync(source.path) && sha256(readFileSync(source.path)) !== source.sha256) {
    let change: string | undefined;
    try {
      change = changedInputs(record, fitTarget(source.path, source.overrides as FitOverrides, new Notices()));
    } catch (error) {
      change = messageOf(error).replace(/\.$/, "");
    }
    if (change) {
      const resumeCommand = shellJoin(["rookery", "fit", copy, "--out", run, "--resume", "resume"]);
      throw new InputError(
        `${run} cannot be resumed, as ${source.path} has changed: ${change}. Undo that, or go on as the run began: ${resumeCommand}`,
      );
    }
  }
  // The run may have been killed before the copy was written or replaced. The record holds the fit file's text too.
  const storedRecord = existsSync(join(run, RUN_FILES.record)) ? readFileSync(join(run, RUN_FILES.record), "utf8") : "";
  const isCurrent = existsSync(copy) && storedRecord.includes(record.fingerprint);
  return isCurrent ? copy : (parseFitYaml(Buffer.from(record.files[RUN_FILES.fit])) as FitSpecification);
}
