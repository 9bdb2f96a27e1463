// The population behind many posteriors, as a histogram and as a Gaussian.
import { InputError } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { extent, sum } from "../../../shared/numerics/arrays.js";
import { effectiveSampleSize } from "../../../shared/numerics/weighted.js";
import { formatCount, formatNumber, plural } from "../../../shared/text.js";
import { SEED } from "../../options/common.js";
import type { Statement } from "../../report/results.js";
import { formatEstimate, formatPercent, type Study, withStudy, writeStudy } from "../../report/study.js";
import { claimStudyFolder } from "../../report/study-folder.js";
import type { Result } from "../../run/result.js";
import { toJson } from "../../store/run-files.js";
import { csv } from "../../store/text-tables.js";
import type { Estimate } from "../fit/results.js";
import { sample } from "../sample/index.js";
import { quantile } from "../sample/utilities.js";
import { type NamedMember, readMembers } from "./members.js";
import type { StackOptions } from "./options.js";
import { gaussianPopulation, histogramPopulation } from "./population-models.js";
import type { Population } from "./results.js";

/** With fewer samples where the population lies, an object's term is mostly noise. */
const MIN_SAMPLES = 20;
const DECISIVE_LOG_Z = Math.log(30);

const some = (names: readonly string[]): string =>
  names.slice(0, 5).join(", ") + (names.length > 5 ? ` and ${names.length - 5} more` : "");

function estimates({ posterior: { median, errlo, errup, mean, stdev } }: Result): Estimate[] {
  return median.map((own, k) => ({ median: own, errlo: errlo[k], errup: errup[k], mean: mean[k], stdev: stdev[k] }));
}

function outOfRange(
  members: readonly NamedMember[],
  { low, high }: StackOptions,
  notices: Notices,
): Population["out_of_range"] {
  const counts = members.map(({ samples }) => samples.filter((own) => own < low || own > high).length);
  const objects = members.flatMap(({ name, samples }, j) =>
    counts[j] > 0 ? { name, share: counts[j] / samples.length } : [],
  );
  const share = sum(counts) / sum(members.map(({ samples }) => samples.length));
  const [least, most] = extent(members.flatMap(({ samples }) => extent(samples))).map((own) => formatNumber(own, 4));
  if (share === 1)
    throw new InputError(
      `no sample lies from ${low} to ${high}: they run from ${least} to ${most}. Move the range, or try --log.`,
    );
  const lost = objects.filter((own) => own.share === 1).map(({ name }) => name);
  if (share > 0) {
    notices.warn(
      `${plural(sum(counts), "sample")} (${formatPercent(share)}) of ${plural(objects.length, "object")} are out of range, outside ${low} to ${high}; all run from ${least} to ${most}. ` +
        `The histogram cannot hold them${lost.length > 0 ? `, and leaves out ${some(lost)}` : ""}. The Gaussian uses all.`,
    );
  }
  return { samples: sum(counts), share, objects };
}

function verdictOf(
  { parameter, objects, gaussian, histogram }: Omit<Population, "verdict" | "warnings">,
  widthLimit?: number,
): Statement[] {
  const text = `As a Gaussian, ${parameter} of these ${plural(objects, "object")} has a mean of ${formatEstimate(gaussian.mean)} and a width of ${formatEstimate(gaussian.std)}.`;
  const gain = (histogram.logz ?? NaN) - gaussian.logz;
  return [
    { level: "good", text },
    ...(widthLimit === undefined
      ? []
      : [
          {
            level: "doubtful",
            text: `The width may be 0. Its 95 % upper limit is ${formatNumber(widthLimit, 2)}.`,
          } as const,
        ]),
    ...(gain > DECISIVE_LOG_Z
      ? [
          {
            level: "doubtful",
            text: `A Gaussian describes them badly: the histogram's ln Z is higher by ${gain.toFixed(1)}.`,
          } as const,
        ]
      : []),
  ];
}

export async function stackPosteriors(
  given: readonly string[] | readonly ArrayLike<number>[],
  options: StackOptions,
): Promise<Population> {
  const { low, high, bins, out, livePoints, seed = SEED.default() } = options;
  if (!(low < high && Number.isFinite(high - low)))
    throw new InputError(`the range ${low} to ${high} is empty. Give LOW, then a larger HIGH.`);
  const notices = new Notices();
  const { parameter, unit, members } = await readMembers(given, options, notices);
  const outside = outOfRange(members, options, notices);
  const write = claimStudyFolder(
    options,
    ["stack.json", "gaussian.csv", "histogram.csv"],
    ["inputs", "population"],
    given.filter((own) => typeof own === "string"),
  );
  if (members.length < 3)
    notices.warn(`${plural(members.length, "object")} cannot show a population: the result is mostly its prior.`);

  const ofGaussian = await sample(gaussianPopulation(members, low, high), { seed, livePoints });
  const ofHistogram = await sample(histogramPopulation(members, low, high, bins), { seed, livePoints });
  const [mean, std] = estimates(ofGaussian);
  // A width of 0 is a result, which the verdict states, and no fault of the prior.
  const atZero = ofGaussian.warnings.find((text) => text.startsWith("std leans on the lower edge"));
  for (const text of ofGaussian.warnings) if (text !== atZero) notices.warn(`The Gaussian: ${text}`);
  // A bin that is empty or full lies at its limit by right.
  if (!ofHistogram.converged)
    notices.warn("The histogram did not pass the sampler's own checks. Use fewer bins, or more live points.");
  const starved = members.filter(({ samples, weights }) => {
    const near = weights.filter((_, i) => Math.abs(samples[i] - mean.median) < 5 * std.median);
    return !(effectiveSampleSize(near) >= MIN_SAMPLES);
  });
  if (starved.length > 0)
    notices.warn(
      `${some(starved.map(({ name }) => name))} ${starved.length > 1 ? "have" : "has"} fewer than ${MIN_SAMPLES} effective samples where the population lies. Keep more samples, or fit under a wider prior.`,
    );

  const edges = Array.from({ length: bins + 1 }, (_, k) => Number((low + ((high - low) * k) / bins).toPrecision(14)));
  const isWhole = !outside.objects.some(({ share }) => share === 1);
  const found = {
    parameter,
    objects: members.length,
    seed,
    out_of_range: outside,
    gaussian: { mean, std, logz: ofGaussian.logz, logzerr: ofGaussian.logzerr },
    histogram: {
      edges,
      weights: estimates(ofHistogram),
      logz: isWhole ? ofHistogram.logz : null,
      logzerr: ofHistogram.logzerr,
    },
  };
  const evidence = ({ logz, logzerr }: { logz: number | null; logzerr: number }): string =>
    logz === null ? "" : `ln Z = ${logz.toFixed(2)} ± ${logzerr.toFixed(2)}`;
  const study: Study = {
    verdict: verdictOf(
      found,
      atZero
        ? quantile(
            ofGaussian.samples.map((own) => own[1]),
            [0.95],
          )[0]
        : undefined,
    ),
    warnings: notices.warnings,
    tables: [
      {
        heading: `A Gaussian: ${evidence(found.gaussian)}`,
        head: ["", "Median and 68 % interval"],
        note: `From ${formatCount(members.length)} posteriors, with seed ${seed}.`,
        rows: [
          ["mean", formatEstimate(mean)],
          ["std", formatEstimate(std)],
        ],
      },
      {
        heading: `A histogram${isWhole ? ": " : ""}${evidence(found.histogram)}`,
        head: [parameter, "Share of the population"],
        rows: found.histogram.weights.map((own, k) => [
          `${formatNumber(edges[k])} to ${formatNumber(edges[k + 1])}`,
          formatEstimate(own),
        ]),
      },
    ],
  };
  const result: Population = { ...found, verdict: study.verdict, warnings: study.warnings };
  const chain = ({ paramnames, samples }: Result): Iterable<string | Uint8Array> =>
    csv(paramnames, samples.length, (row, k) => samples[row][k]);
  write({ "stack.json": toJson(result), "gaussian.csv": chain(ofGaussian), "histogram.csv": chain(ofHistogram) });
  if (out !== undefined)
    await writeStudy(
      out,
      study,
      async () => (await import("./figures.js")).populationFigures(result, members, ofGaussian.samples, unit),
      options,
    );
  return withStudy({ ...result, folder: out }, study);
}
