import { instancesIn } from "../../../shared/xray/expressions/model-expression.js";
import type { FitDescription } from "../../../shared/xray/fit-description.js";
import type { ChainColumn } from "../../store/chain-fits.js";

/**
 * The columns of chain.fits, with XSPEC's parameter numbers. XSPEC numbers the parameters in the order of the model
 * expression, and goes on counting through each further data group.
 */
export function xspecColumns({
  spectra,
  images = [],
  parameters: { slots, slotsOfInstance, free },
}: FitDescription): ChainColumn[] {
  const models = new Map([...spectra, ...images].map(({ model }) => [JSON.stringify(model), model]));
  const numberedSlots = [...models.values()].flatMap(instancesIn).flatMap((index) => slotsOfInstance[index]);
  // Free parameters that are in no expression, such as the user's variables, are numbered last.
  numberedSlots.push(...free.filter((slot) => !numberedSlots.includes(slot)));
  return free.map((slot) => ({
    name: slots[slot].name.split(".").at(-1)!,
    number: numberedSlots.indexOf(slot) + 1,
    unit: slots[slot].unit || undefined,
  }));
}
