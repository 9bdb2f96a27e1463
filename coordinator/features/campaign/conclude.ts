// From a campaign's table to its results: the counts of what failed, the study that suits its kind, and the files.
import { join } from "node:path";
import { sum } from "../../../shared/numerics/arrays.js";
import { shellWord } from "../../../shared/shell.js";
import { formatCount, formatRuns, plural } from "../../../shared/text.js";
import { optionLabel } from "../../options/describe.js";
import type { Statement } from "../../report/results.js";
import { type DrawingOptions, type Study, type StudyTable, withStudy, writeStudy } from "../../report/study.js";
import { replaceText } from "../../store/atomic.js";
import { RUN_FILES, toJson } from "../../store/run-files.js";
import { mixedCsv } from "../../store/text-tables.js";
import { kernelsOf } from "./kernels.js";
import { type CampaignRecord, fitsOf, settingText } from "./record.js";
import type { CampaignResult, FailedFit } from "./results.js";
import { studyCalibration } from "./summaries/calibration.js";
import { studyCatalogue } from "./summaries/catalogue.js";
import { studySelection } from "./summaries/selection.js";
import { namedRows } from "./table-csv.js";
import type { Trials } from "./trial-store.js";
import { CampaignView } from "./view.js";

const STUDIES = { calibration: studyCalibration, selection: studySelection, catalogue: studyCatalogue };
const MAX_KINDS_OF_WARNING = 6;

/** Warnings that differ only in their numbers and file names count as one. */
function commonWarnings({ all }: CampaignView): string[] {
  const kinds = new Map<string, { text: string; fits: number[] }>();
  for (const { fit, warnings } of all) {
    for (const text of warnings.split("\n").filter(Boolean)) {
      const key = text.replace(/\S*\/\S+|[-+]?\d[\d.,]*(e[-+]?\d+)?/g, "");
      const kind = kinds.get(key) ?? kinds.set(key, { text, fits: [] }).get(key)!;
      if (kind.fits.at(-1) !== fit) kind.fits.push(fit);
    }
  }
  const sorted = [...kinds.values()].sort((a, b) => b.fits.length - a.fits.length);
  return [
    ...sorted
      .slice(0, MAX_KINDS_OF_WARNING)
      .map(({ text, fits }) => `In ${plural(fits.length, "fit")}, such as number ${fits[0]}: ${text}`),
    ...(sorted.length > MAX_KINDS_OF_WARNING ? [`There are rarer warnings too, in ${RUN_FILES.table}.`] : []),
  ];
}

function appendixOf(
  folder: string,
  { options, parts, models }: CampaignRecord,
  failures: readonly FailedFit[],
): StudyTable[] {
  const kernels = kernelsOf(folder);
  return [
    {
      heading: "Failed fits",
      head: ["Fit", "Seed", "Why"],
      rows: failures.map(({ fit, name, seed, error }) => [
        name ? `${fit} (${name})` : String(fit),
        String(seed),
        error,
      ]),
    },
    {
      heading: "Models and priors",
      head: ["Model", "Parameter", "Prior"],
      rows: models.flatMap((own) => Object.entries(own.priors).map((prior, k) => [k === 0 ? own.label : "", ...prior])),
    },
    {
      heading: "To repeat this campaign",
      head: ["Setting or input", "Value"],
      note: `${RUN_FILES.campaign} holds the fits as they were run.`,
      rows: [
        ...Object.entries(options).flatMap(([name, value]) =>
          value === undefined ? [] : [[optionLabel(name), settingText(value)]],
        ),
        ...Object.entries(parts).flatMap(([name, part]) =>
          "sha256" in part ? [[name, `${part.file ?? ""} ${part.sha256}`]] : [],
        ),
        ...(kernels.length > 0 ? [["Kernels, which all give the same result", kernels.join(", ")]] : []),
      ],
    },
  ];
}

/** Writes no file. */
export function summarise(folder: string, view: CampaignView, stopReason?: string): CampaignResult & { study: Study } {
  const { record, all } = view;
  const { kind, options, inputs, models } = record;
  const failures = all.flatMap(({ fit, row, error }): FailedFit[] =>
    error
      ? [{ fit, seed: row[1], ...(inputs.kind === "table" && { name: inputs.table.rows[fit - 1].name }), error }]
      : [],
  );
  const ofModels = (name: string): Float64Array[] => models.map((_, model) => view.column(all, name, model));
  const flags = ofModels("converged");
  const unconverged = all.filter((_, i) => flags.some((own) => own[i] === 0)).map(({ fit }) => fit);
  const [fits, again] = [fitsOf(record).length, `"rookery rerun ${shellWord(folder)} N" runs one alone`];
  const isStopped = all.length < fits;
  const warnings = [
    ...record.warnings,
    ...(isStopped
      ? [`Only ${formatCount(all.length)} of ${plural(fits, "fit")} are done${stopReason ? `: ${stopReason}` : ""}.`]
      : []),
    ...(failures.length > 0
      ? [
          `${formatCount(failures.length)} of ${plural(all.length, "fit")} failed (${formatRuns(failures.map(({ fit }) => fit))}); ${again}. The first: ${failures[0].error}`,
        ]
      : []),
    ...(unconverged.length > 0
      ? [
          `${plural(unconverged.length, "fit")} did not pass the sampler's own checks (${formatRuns(unconverged)}); ${again}.`,
        ]
      : []),
    ...commonWarnings(view),
  ];
  const { results, ...own } = STUDIES[kind](view);
  const lost: Statement[] =
    failures.length > 0 && kind !== "catalogue"
      ? [
          {
            level: failures.length > 0.01 * all.length ? "bad" : "doubtful",
            text: `These figures leave out ${plural(failures.length, "failed fit")}, which may not be like the others.`,
          },
        ]
      : [];
  const study = {
    ...own,
    verdict: [...own.verdict, ...lost],
    warnings: [...warnings, ...own.warnings],
    appendix: appendixOf(folder, record, failures),
  };
  return {
    kind,
    folder,
    seed: options.seed,
    fits,
    done: all.length,
    failed: failures.length,
    unconverged: unconverged.length,
    ncall: sum(ofModels("ncall").map((calls) => sum(calls.filter(Number.isFinite)))),
    stopped_early: isStopped,
    ...results,
    failures,
    verdict: study.verdict,
    warnings: study.warnings,
    study,
  };
}

/** Writes the results, the table and the report. */
export async function conclude(
  folder: string,
  record: CampaignRecord,
  trials: Trials,
  options: DrawingOptions,
  stopReason?: string,
): Promise<CampaignResult> {
  const view = new CampaignView(record, trials);
  const { study, ...result } = summarise(folder, view, stopReason);
  replaceText(join(folder, RUN_FILES.table), mixedCsv(namedRows(view)));
  replaceText(join(folder, RUN_FILES.results), toJson({ ...result, folder: undefined }));
  await writeStudy(
    folder,
    study,
    async () => (await import("./figures/campaign.js")).campaignFigures(view, result),
    options,
  );
  return withStudy(result, study);
}
