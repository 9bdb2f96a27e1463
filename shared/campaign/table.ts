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
  /** One value for each of `TrialTable.columns`. If a fit failed, the values that it did not produce are NaN. */
  readonly row: Float64Array;
  /** Equal-weight posterior samples, each with every quantity of every model. Empty after a failure. */
  readonly samples: Float64Array;
  /** Why a fit failed, or "" if none did. */
  readonly error: string;
  /** The fits' warnings, one on each line. */
  readonly warnings: string;
}

const TRIAL_COLUMNS = ["fit", "seed", "counts"];
const FIT_COLUMNS = ["logz", "logzerr", "statistic", "bins", "ncall", "ess", "converged"];
const QUANTITY_FIELDS = ["median", "errlo", "errup", "mean", "stdev", "best"];

/** The seed from which one fit's truth, data and sampling all follow. */
export function seedOfFit(campaignSeed: number, fit: number): number {
  return new Rng(campaignSeed, Purpose.campaign, fit).below(2 ** 48);
}

export class TrialTable {
  readonly columns: readonly string[];
  /** The names of the values in one posterior sample. */
  readonly sampleColumns: readonly string[];
  private readonly indexByName: ReadonlyMap<string, number>;

  constructor(readonly shape: TableShape) {
    const { models, hasTruth, interest } = shape;
    const fields = hasTruth ? ["truth", "rank", ...QUANTITY_FIELDS] : QUANTITY_FIELDS;
    const fitColumns = [
      ...FIT_COLUMNS,
      ...(hasTruth ? ["logl_rank"] : []),
      ...(interest.length > 0 ? ["interest_share"] : []),
    ];
    this.columns = [
      ...TRIAL_COLUMNS,
      ...models.flatMap(({ prefix, quantities }) =>
        [...fitColumns, ...quantities.flatMap((name) => fields.map((field) => `${name}_${field}`))].map(
          (name) => prefix + name,
        ),
      ),
    ];
    this.sampleColumns = models.flatMap(({ prefix, quantities }) => quantities.map((name) => prefix + name));
    this.indexByName = new Map(this.columns.map((name, k) => [name, k]));
  }

  /** The index of a column, or -1 if there is none of that name. */
  columnIndex(name: string): number {
    return this.indexByName.get(name) ?? -1;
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
