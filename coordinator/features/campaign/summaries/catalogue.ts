// What a catalogue shows of its table.
import { formatCount, formatNumber, plural } from "../../../../shared/text.js";
import { formatEstimate, formatPercent } from "../../../report/study.js";
import { RUN_FILES } from "../../../store/run-files.js";
import type { CampaignResult, Catalogue } from "../results.js";
import { namedRows } from "../table-csv.js";
import type { CampaignView } from "../view.js";
import type { Findings } from "./recovery.js";

const MAX_COLUMNS = 5;

/** Those that were fitted in any source, with the luminosity or flux second. */
export function fittedQuantities(view: CampaignView): string[] {
  const fits = view.fits();
  return view.record.shape.models[0].quantities.filter((name) => {
    const [lo, hi] = ["errlo", "errup"].map((field) => view.column(fits, `${name}_${field}`));
    return !name.startsWith("unabsorbed") && hi.some((own, i) => own > lo[i]);
  });
}

export function studyCatalogue(view: CampaignView): Findings<Omit<Catalogue, keyof CampaignResult>> {
  const sources = [...namedRows(view)].map((cells) => Object.fromEntries(cells));
  const all = fittedQuantities(view);
  const names = all.length > MAX_COLUMNS ? [...all.slice(0, MAX_COLUMNS - 1), all.at(-1)!] : all;
  const [good, hasInterest] = [view.fits().length, view.record.shape.interest.length > 0];
  const rows = sources.map((own) => {
    const at = (column: string): number => own[column] as number;
    const cells = [
      formatNumber(at("counts"), 4),
      ...names.map((name) =>
        formatEstimate({ median: at(`${name}_median`), errlo: at(`${name}_errlo`), errup: at(`${name}_errup`) }),
      ),
      ...(hasInterest ? [formatPercent(at("interest_share"))] : []),
    ];
    return [String(own.name), ...cells.map((cell, k) => (own.error ? (k === 0 ? "failed" : "") : cell))];
  });
  const text = `${formatCount(good)} of ${plural(view.record.fits, "source")} were fitted. The whole table is ${RUN_FILES.table}.`;
  return {
    results: { sources },
    verdict: [{ level: good === view.record.fits ? "good" : "doubtful", text }],
    warnings: [],
    tables: [
      {
        heading: "Medians and 68 % intervals",
        head: ["Source", "Counts", ...names, ...(hasInterest ? ["In the region"] : [])],
        rows,
      },
    ],
  };
}
