// A catalogue's summary: the median and interval of each source's main quantities.
import { formatCount, formatNumber, plural } from "../../../../shared/text.js";
import { formatEstimate, formatPercent } from "../../../report/study.js";
import { RUN_FILES } from "../../../store/run-files.js";
import type { CampaignResult, Catalogue } from "../results.js";
import type { CampaignView } from "./campaign-view.js";
import { csvRows } from "./csv-rows.js";
import type { CampaignSummary } from "./recovery.js";

const MAX_QUANTITIES_SHOWN = 5;

/** The quantities that have an error bar in any source, in the table's order, without the unabsorbed fluxes. */
export function fittedQuantities(view: CampaignView): string[] {
  const fits = view.successfulFits();
  return view.record.shape.models[0].quantities.filter((name) => {
    const [lo, hi] = ["errlo", "errup"].map((field) => view.column(fits, `${name}_${field}`));
    return !name.startsWith("unabsorbed") && hi.some((upper, i) => upper > lo[i]);
  });
}

export function summariseCatalogue(view: CampaignView): CampaignSummary<Omit<Catalogue, keyof CampaignResult>> {
  const sources = [...csvRows(view)].map((cells) => Object.fromEntries(cells));
  const quantities = fittedQuantities(view);
  // The last quantity is a flux or a luminosity, and is always shown.
  const names =
    quantities.length > MAX_QUANTITIES_SHOWN
      ? [...quantities.slice(0, MAX_QUANTITIES_SHOWN - 1), quantities.at(-1)!]
      : quantities;
  const fittedCount = view.successfulFits().length;
  const hasInterest = view.record.shape.interest.length > 0;
  const rows = sources.map((source) => {
    const value = (column: string): number => source[column] as number;
    const cells = [
      formatNumber(value("counts"), 4),
      ...names.map((name) =>
        formatEstimate({
          median: value(`${name}_median`),
          errlo: value(`${name}_errlo`),
          errup: value(`${name}_errup`),
        }),
      ),
      ...(hasInterest ? [formatPercent(value("interest_share"))] : []),
    ];
    const failedCells = cells.map((_, k) => (k === 0 ? "failed" : ""));
    return [String(source.name), ...(source.error ? failedCells : cells)];
  });
  const text = `${formatCount(fittedCount)} of ${plural(view.record.fits, "source")} were fitted. The whole table is ${RUN_FILES.table}.`;
  return {
    results: { sources },
    verdict: [{ level: fittedCount === view.record.fits ? "good" : "doubtful", text }],
    warnings: [],
    tables: [
      {
        heading: `Medians and 68 % intervals${names.length < quantities.length ? `, of ${names.length} of the ${quantities.length} quantities` : ""}`,
        head: ["Source", "Counts", ...names, ...(hasInterest ? ["In the region"] : [])],
        rows,
      },
    ],
  };
}
