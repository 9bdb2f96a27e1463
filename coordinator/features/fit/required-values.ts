import { InputError } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { formatNumber } from "../../../shared/text.js";
import type { PlannedModels } from "../../../shared/xray/plan-models.js";

/**
 * Checks the free parameters in `needed`, of which `purpose` needs a single value. One with a prior from the user is
 * taken at that prior's median, with a warning. One with a default prior is an error, since that median is arbitrary.
 */
export function requireValues(
  { description, defaulted }: PlannedModels,
  needed: readonly number[],
  values: Float64Array,
  purpose: string,
  notices: Notices,
): void {
  const { slots } = description.parameters;
  const missing = needed.filter((slot) => defaulted.includes(slot)).map((slot) => slots[slot].name);
  if (missing.length > 0)
    throw new InputError(
      `${purpose} needs a value for ${missing.join(", ")}. Give each one, as in --set ${missing[0]}=1.`,
    );
  const medians = needed.map((slot) => `${slots[slot].name} = ${formatNumber(values[slot])}`);
  if (medians.length > 0)
    notices.warn(
      `These are free, and are taken at their priors' medians: ${medians.join(", ")}. Choose values with --set.`,
    );
}
