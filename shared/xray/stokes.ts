// Stokes Q and U are an intensity times a factor from -1 to 1, which a fit gives as a `constant`.
import type { Notices } from "../notices.js";
import type { Observation } from "./data/observation.js";
import { instancesIn, type ModelNode } from "./expressions/model-expression.js";
import type { ParameterSpec } from "./models/component.js";
import type { Instance } from "./models/instance.js";

export const SIGNED_FACTOR: ParameterSpec = {
  name: "factor",
  unit: "",
  limits: [-1e10, 1e10],
  floor: { value: -Infinity },
  fallback: "uniform(-1, 1)",
};

/**
 * The instances of `constant` that act on Stokes Q or U alone, and so may be negative. Warns of such a spectrum whose
 * model has none.
 */
export function signedConstants(
  models: readonly ModelNode[],
  instances: readonly Instance[],
  observations: readonly Observation[],
  notices: Notices,
): number[] {
  const inIntensities = observations.flatMap(({ source }, i) => (source.stokes ? [] : instancesIn(models[i])));
  return observations.flatMap(({ source, hasOldRules }, i) => {
    if (!source.stokes) return [];
    const constants = instancesIn(models[i]).filter(
      (index) => instances[index].component === "constant" && !inIntensities.includes(index),
    );
    if (constants.length === 0)
      notices.warn(
        `${source.file} holds Stokes ${source.stokes}, which is not an intensity and may be negative. ` +
          `Multiply its model by a constant of its own, as in "constant:${source.stokes.toLowerCase()} * powerlaw", whose factor is then ${source.stokes} / I.`,
      );
    else notices.note(`${source.file} holds Stokes ${source.stokes}, so its constant may be negative.`);
    return hasOldRules ? [] : constants;
  });
}
