// A campaign's table as its studies read it: by cell, by true model and by column.
import { placeOf, REAL_DATA } from "../../../shared/campaign/job.js";
import { TrialTable } from "../../../shared/campaign/table.js";
import { formatNumber } from "../../../shared/text.js";
import { isTotalFlux } from "../../../shared/xray/derived/total-fluxes.js";
import type { CampaignRecord } from "./record.js";
import type { GridPoint } from "./results.js";
import { numbered, type TrialRow, type Trials } from "./trial-store.js";

export class CampaignView {
  readonly table: TrialTable;
  /** Failed ones too. */
  readonly all: readonly TrialRow[];
  /** The fit to the real data, if it succeeded. */
  readonly real?: TrialRow;
  private readonly groups = new Map<string, TrialRow[]>();

  constructor(
    readonly record: CampaignRecord,
    trials: Pick<Trials, "rows">,
  ) {
    this.table = new TrialTable(record.shape);
    this.all = numbered(trials);
    const real = trials.rows.get(REAL_DATA);
    this.real = real?.error ? undefined : real;
    for (const trial of this.all.filter(({ error }) => !error)) {
      const { cell, trueModel } = this.placeOf(trial.fit);
      for (const key of [`${trueModel}`, `${trueModel} ${cell}`])
        (this.groups.get(key) ?? this.groups.set(key, []).get(key)!).push(trial);
    }
  }

  placeOf(fit: number): { cell: number; trueModel: number } {
    const { options, models, fits } = this.record;
    return placeOf(fit, options.runs ?? fits, models.length);
  }

  /** Those that succeeded; without a cell, in all. */
  fits(trueModel = 0, cell?: number): readonly TrialRow[] {
    return this.groups.get(cell === undefined ? `${trueModel}` : `${trueModel} ${cell}`) ?? [];
  }

  /** With a model, `name` is without its prefix. */
  column(fits: readonly TrialRow[], name: string, model?: number): Float64Array {
    const at = this.table.placeOf((model === undefined ? "" : this.record.shape.models[model].prefix) + name);
    return Float64Array.from(fits, ({ row }) => row[at] ?? NaN);
  }

  /** A cell as tables name it. */
  labelOf(grid: GridPoint): string {
    const { scale, exposure } = this.record.options;
    return describePoint({ ...(scale && { scale }), ...(exposure && { exposure }), ...grid }) || "as given";
  }

  /** Whether a quantity is best seen in its logarithm. */
  isLog(name: string, model = 0): boolean {
    return /^loguniform/.test(this.record.models[model].priors[name] ?? "") || isTotalFlux(name);
  }
}

export function describePoint(grid: GridPoint): string {
  return Object.entries(grid)
    .map(([name, value]) => `${name} = ${formatNumber(value)}`)
    .join(", ");
}
