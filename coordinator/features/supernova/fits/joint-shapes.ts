// Chooses the temperatures and columns that are fitted jointly across the epochs, for the fits of the density.
import { Purpose, Rng } from "../../../../shared/numerics/random.js";
import type { Measurement } from "../../../../shared/supernova/measurement.js";
import {
  hasLaw,
  normsUnderShapeLaws,
  type ScatterPrior,
  type ShapeParameter,
} from "../../../../shared/supernova/shape-laws.js";
import { type Epoch, KT_COLUMN, QUANTITIES, seriesOf } from "../epoch.js";
import type { PlannedEpoch } from "../input/plan-epochs.js";
import type { SupernovaFile } from "../input/supernova-file.js";
import { columnOf } from "./epoch-values.js";

/** The scatter of ln kT and ln nH about their power laws. With 1 degree of freedom, the data can raise it freely. */
const TEMPERATURE_SCATTER: ScatterPrior = { scale: 0.15, dof: 1 };
const COLUMN_SCATTER: ScatterPrior = { scale: 0.25, dof: 1 };
/** A temperature that is said to follow a power law keeps close to it, unless the data forbid that. */
const SCATTER_UNDER_LAW: ScatterPrior = { scale: 0.05, dof: 2 };

/** The names in params.csv of an epoch's free temperature and free columns. */
function freeShapeColumns(epoch: PlannedEpoch): string[] {
  const { slots, free } = epoch.fit.description.parameters;
  return free
    .filter((slot) => slot === epoch.kTSlot || slots[slot].name.endsWith(".nH"))
    .map((slot) => columnOf(epoch, slot));
}

/**
 * The `underLaw` of each detection's norm, or nothing if too few have a free temperature or column. `freeFits` are the
 * detections as each was fitted alone.
 */
export function fitShapesJointly(
  detected: readonly PlannedEpoch[],
  freeFits: readonly Epoch[],
  { temperature }: SupernovaFile,
  seed: number,
): Map<PlannedEpoch, Measurement["underLaw"]> {
  const hasNorm = (_: unknown, i: number): boolean => QUANTITIES.norm(freeFits[i])?.samples !== undefined;
  const [planned, epochs] = [detected.filter(hasNorm), freeFits.filter(hasNorm)];
  const norms = seriesOf(epochs, "norm");
  const freeColumns = planned.map(freeShapeColumns);
  const parameters = [...new Set(freeColumns.flat())]
    .map((column): ShapeParameter => {
      const posteriors = epochs.map(({ parameters: { [column]: posterior } }, i) =>
        freeColumns[i].includes(column) && posterior.samples?.every((value) => value > 0) ? posterior : undefined,
      );
      if (column !== KT_COLUMN) return { posteriors, scatter: COLUMN_SCATTER };
      const allFollowLaw = planned.every(({ followsLaw }, i) => followsLaw || !posteriors[i]);
      if (!allFollowLaw) return { posteriors, scatter: TEMPERATURE_SCATTER };
      return {
        posteriors,
        scatter: SCATTER_UNDER_LAW,
        exp: temperature?.kind === "fitted law" ? temperature.exp : undefined,
      };
    })
    .filter((parameter) => hasLaw(parameter, norms));
  if (parameters.length === 0) return new Map();
  const underLaws = normsUnderShapeLaws(norms, parameters, new Rng(seed, Purpose.resample, 3));
  return new Map(planned.map((epoch, i) => [epoch, underLaws[i]]));
}
