// What differs between a run as it was recorded and what is asked for now.
import { InputError } from "../../shared/errors.js";
import { evaluatePoint, RowLayout } from "../../shared/sampling/problem.js";
import { departureFrom } from "../../shared/sampling/reference-points.js";
import type { OptionTable } from "../options/declaration.js";
import { optionLabel } from "../options/describe.js";
import type { Part, RunRecord } from "../store/run-record.js";
import type { RunOptions } from "./options.js";
import { GOAL_OPTIONS, SETTING_OPTIONS } from "./sampler-options.js";
import { settingOptions, settingsFor } from "./settings.js";
import type { RunTarget } from "./target.js";

const MAX_CHANGES_SHOWN = 8;

function changeOfPart(name: string, before?: Part, now?: Part): string | undefined {
  if (!before || !now) return `${name} was ${before ? "removed" : "added"}`;
  if ("text" in before && "text" in now)
    return before.text === now.text
      ? undefined
      : `${name} was ${before.text || "none"}, and is now ${now.text || "none"}`;
  if ("sha256" in before && "sha256" in now && before.sha256 === now.sha256) return undefined;
  return `${name}${"file" in now && now.file ? ` (${now.file})` : ""} has changed`;
}

/** In words; undefined if none differs. */
export function changedParts(before: RunRecord["parts"], now: RunRecord["parts"]): string | undefined {
  const names = [...new Set([...Object.keys(before), ...Object.keys(now)])];
  const changes = names.flatMap((name) => changeOfPart(name, before[name], now[name]) ?? []);
  const more = changes.length > MAX_CHANGES_SHOWN ? [`${changes.length - MAX_CHANGES_SHOWN} more differ`] : [];
  return [...changes.slice(0, MAX_CHANGES_SHOWN), ...more].join("; ") || undefined;
}

/** Inputs may differ in ways that the likelihood never sees, such as a file that was compressed. Those do not count. */
export function changedInputs(record: RunRecord, target: RunTarget): string | undefined {
  return target.fingerprint === record.fingerprint ? undefined : changedParts(record.parts, target.parts);
}

/** `known` rows are evaluated again, for what no hash can see: the files that a module reads, or a mended model. */
export async function changedProblem(
  record: RunRecord,
  target: RunTarget,
  known: Float64Array,
): Promise<string | undefined> {
  const { problem } = target;
  const [before, now] = [record, problem].map((own) => new RowLayout(own).names.join(", "));
  const inputs = changedInputs(record, target);
  if (before !== now) return [inputs, `the parameters were ${before}, and are now ${now}`].filter(Boolean).join("; ");
  if (inputs && record.origin.kind === "fit") return inputs;
  const departure = await departureFrom(known, new RowLayout(problem), (unit) => evaluatePoint(problem, unit));
  return [inputs, departure].filter(Boolean).join("; ") || undefined;
}

/** The recorded options with the given ones over them. Only goals may differ. */
export function revisedOptions(path: string, record: RunRecord, target: RunTarget, given: RunOptions): RunOptions {
  const asked = settingOptions(given);
  const settle = (options: RunOptions): string => JSON.stringify(settingsFor(options, target.problem));
  const own = settle(record.options);
  for (const [name, value] of Object.entries(asked)) {
    const was = (record.options as Record<string, unknown>)[name];
    if ((SETTING_OPTIONS as OptionTable)[name].canChangeOnResume || value === was) continue;
    if (name === "method" ? value === record.settings.method : settle({ ...record.options, [name]: value }) === own)
      continue;
    throw new InputError(
      `${path} cannot be resumed with ${optionLabel(name)} ${value}: it began with ${was ?? "the default"}, and only its goals can change. Leave that out, or start a new run.`,
    );
  }
  // A goal takes the place of a fixed amount of work.
  const hasGoal = Object.keys(GOAL_OPTIONS).some((name) => name in asked);
  const lifted = hasGoal && settle({ ...record.options, steps: undefined, classic: undefined }) !== own;
  return { ...record.options, ...(lifted && { steps: undefined, classic: undefined }), ...asked };
}
