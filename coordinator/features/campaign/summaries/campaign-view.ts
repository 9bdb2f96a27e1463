// A read-only view of a campaign's fits, for its summaries and figures: by cell of the grid, by true model and
// by column.
import { locateSimulation, REAL_DATA } from "../../../../shared/campaign/job.js";
import { TrialTable } from "../../../../shared/campaign/table.js";
import { formatNumber } from "../../../../shared/text.js";
import { isTotalFlux } from "../../../../shared/xray/derived/total-fluxes.js";
import { doubtsAbout } from "../../../report/doubts.js";
import type { GridPoint } from "../results.js";
import { type CampaignRecord, readCampaign } from "../storage/record.js";
import { sortedRows, type TrialRow, type Trials, withTrials } from "../storage/trial-store.js";

export class CampaignView {
  readonly table: TrialTable;
  /** Every simulation or source that has ended, failed ones included, in order. */
  readonly endedFits: readonly TrialRow[];
  /** The fit to the real data, if it succeeded. */
  readonly realDataFit?: TrialRow;
  /** The successful fits under the keys "TRUE_MODEL" and "TRUE_MODEL CELL". */
  private readonly groups = new Map<string, TrialRow[]>();

  constructor(
    readonly record: CampaignRecord,
    trials: Pick<Trials, "rows">,
  ) {
    this.table = new TrialTable(record.shape);
    this.endedFits = sortedRows(trials);
    const real = trials.rows.get(REAL_DATA);
    this.realDataFit = real?.error ? undefined : real;
    for (const trial of this.endedFits.filter(({ error }) => !error)) {
      const { cell, trueModel } = this.locate(trial.fit);
      for (const key of [`${trueModel}`, `${trueModel} ${cell}`]) {
        if (!this.groups.has(key)) this.groups.set(key, []);
        this.groups.get(key)!.push(trial);
      }
    }
  }

  /** The cell of the grid and the true model of a fit, both counted from 0. */
  locate(fit: number): { cell: number; trueModel: number } {
    const { options, models, fits } = this.record;
    return locateSimulation(fit, options.runs ?? fits, models.length);
  }

  /** The successful fits of one true model, in one cell or else in all cells. */
  successfulFits(trueModel = 0, cell?: number): readonly TrialRow[] {
    return this.groups.get(cell === undefined ? `${trueModel}` : `${trueModel} ${cell}`) ?? [];
  }

  /**
   * One column's values for `fits`. If `model` is given, that model's prefix, such as "simple.", is put before
   * `name`.
   */
  column(fits: readonly TrialRow[], name: string, model?: number): Float64Array {
    const index = this.table.columnIndex((model === undefined ? "" : this.record.shape.models[model].prefix) + name);
    return Float64Array.from(fits, ({ row }) => row[index] ?? NaN);
  }

  /** Whether a fit, of either model, ended without passing the sampler's convergence checks. */
  isUnconverged(fit: TrialRow): boolean {
    return this.record.models.some((_, model) => this.column([fit], "converged", model)[0] === 0);
  }

  /** Whether there is a reason not to rely on a fit that did not fail. */
  isInDoubt(fit: TrialRow): boolean {
    return doubtsAbout({ converged: !this.isUnconverged(fit), warnings: [fit.warnings] }).length > 0;
  }

  /** A cell's label in the report's tables, such as "scale = 2, exposure = 100". */
  labelOf(grid: GridPoint): string {
    const { scale, exposure } = this.record.options;
    return describePoint({ ...(scale && { scale }), ...(exposure && { exposure }), ...grid }) || "as given";
  }

  /** Whether a quantity is best seen in its logarithm. */
  isLog(name: string, model = 0): boolean {
    return /^loguniform/.test(this.record.models[model].priors[name] ?? "") || isTotalFlux(name);
  }
}

export function readCampaignView(folder: string): Promise<CampaignView> {
  const record = readCampaign(folder);
  return withTrials(folder, record, (trials) => new CampaignView(record, trials));
}

export function describePoint(grid: GridPoint): string {
  return Object.entries(grid)
    .map(([name, value]) => `${name} = ${formatNumber(value)}`)
    .join(", ");
}
