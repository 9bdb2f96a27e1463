import { instancesIn } from "../../../shared/xray/expressions/model-expression.js";
import type { FitDescription } from "../../../shared/xray/fit-description.js";
import type { ChainColumn } from "../../store/chain-fits.js";

/** XSPEC numbers the parameters as the expression lists them, and goes on counting in each further data group. */
export function xspecColumns({
  spectra,
  images = [],
  parameters: { slots, slotsOfInstance, free },
}: FitDescription): ChainColumn[] {
  const models = new Map([...spectra, ...images].map(({ model }) => [JSON.stringify(model), model]));
  const listed = [...models.values()].flatMap(instancesIn).flatMap((index) => slotsOfInstance[index]);
  // What XSPEC has no number for comes after the rest.
  listed.push(...free.filter((slot) => !listed.includes(slot)));
  return free.map((slot) => ({
    name: slots[slot].name.split(".").at(-1)!,
    number: listed.indexOf(slot) + 1,
    unit: slots[slot].unit || undefined,
  }));
}
