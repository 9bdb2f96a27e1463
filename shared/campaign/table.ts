// The columns of a campaign's table. Their names are part of the stored format.
import { Purpose, Rng } from "../numerics/random.js";

export interface TableShape {
  /** `prefix` starts each of a model's columns. Its quantities are its free parameters, then derived ones. */
  readonly models: readonly { readonly prefix: string; readonly quantities: readonly string[] }[];
  readonly hasTruth: boolean;
  /** The share of each posterior that lies within all these limits is recorded. */
  readonly interest: readonly { readonly name: string; readonly lower: number; readonly upper: number }[];
  /** How many posterior samples are kept of each fit. */
  readonly samples: number;
}

/** What one simulation or source gave, under each model. */
export interface Trial {
  readonly fit: number;
  /** By the columns of `TrialTable`. What a failed fit did not reach is NaN. */
  readonly row: Float64Array;
  /** Equal-weight posterior samples, each with every quantity of every model. Empty after a failure. */
  readonly samples: Float64Array;
  /** "" unless it failed. */
  readonly error: string;
  /** One on each line. */
  readonly warnings: string;
}

const OF_TRIAL = ["fit", "seed", "counts"];
const OF_FIT = ["logz", "logzerr", "statistic", "bins", "ncall", "ess", "converged"];
const OF_QUANTITY = ["median", "errlo", "errup", "mean", "stdev", "best"];

/** The seed from which one fit's truth, data and sampling all follow. */
export function seedOfFit(campaignSeed: number, fit: number): number {
  return new Rng(campaignSeed, Purpose.campaign, fit).below(2 ** 48);
}

export class TrialTable {
  readonly columns: readonly string[];
  /** Of one posterior sample. */
  readonly sampleColumns: readonly string[];
  private readonly places: ReadonlyMap<string, number>;

  constructor(readonly shape: TableShape) {
    const { models, hasTruth, interest } = shape;
    const fields = hasTruth ? ["truth", "rank", ...OF_QUANTITY] : OF_QUANTITY;
    const ofFit = [...OF_FIT, ...(hasTruth ? ["logl_rank"] : []), ...(interest.length > 0 ? ["interest_share"] : [])];
    this.columns = [
      ...OF_TRIAL,
      ...models.flatMap(({ prefix, quantities }) =>
        [...ofFit, ...quantities.flatMap((name) => fields.map((field) => `${name}_${field}`))].map(
          (name) => prefix + name,
        ),
      ),
    ];
    this.sampleColumns = models.flatMap(({ prefix, quantities }) => quantities.map((name) => prefix + name));
    this.places = new Map(this.columns.map((name, k) => [name, k]));
  }

  /** -1 if there is no such column. */
  placeOf(name: string): number {
    return this.places.get(name) ?? -1;
  }

  blankRow(campaignSeed: number, fit: number): Float64Array {
    const row = new Float64Array(this.columns.length).fill(NaN);
    row.set([fit, seedOfFit(campaignSeed, fit)]);
    return row;
  }

  failure(campaignSeed: number, fit: number, error: string, row = this.blankRow(campaignSeed, fit)): Trial {
    return { fit, row, samples: new Float64Array(0), error: error || "It failed.", warnings: "" };
  }
}
