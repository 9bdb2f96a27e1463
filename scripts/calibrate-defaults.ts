// Do fits that name no statistic and no grouping cover the truth for faint sources? Power laws are simulated on the
// bundled example's response, over backgrounds from nearly empty to dominant, and fitted with the default priors.
//
//     npm run build && node dist/scripts/calibrate-defaults.js [RUNS] [CASE]
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { fit, type FitOverrides, simulate } from "../coordinator/index.js";
import { writeFits } from "../shared/fits/write.js";
import { sum } from "../shared/numerics/arrays.js";
import { poissonSampler } from "../shared/numerics/poisson.js";
import { Purpose, Rng } from "../shared/numerics/random.js";
import { startTable } from "./markdown.js";
import { phaTable } from "./ogip-files.js";

const EXAMPLE = fileURLToPath(new URL("../../examples/absorbed-source/", import.meta.url));
const RESPONSES = { rmf: join(EXAMPLE, "source.rmf"), arf: join(EXAMPLE, "source.arf") };
const EXPOSURE_S = 1000;
const CHANNEL_KEV = 0.04;
const TRUE_INDEX = 1.8;

/** Counts are those expected in the source region. `areaRatio` is the background region's area over the source's. */
export interface FaintSource {
  readonly sourceCounts: number;
  readonly backgroundCounts: number;
  readonly areaRatio: number;
  /** The background is a model with errors of this share, and not counts. */
  readonly backgroundError?: number;
  /** The file groups the channels to this many counts. */
  readonly groupCounts?: number;
}

/** The first two have no background, and one that is all but known. They show what few counts and wide priors do alone. */
const CASES: readonly FaintSource[] = [
  { sourceCounts: 30, backgroundCounts: 0, areaRatio: 1 },
  { sourceCounts: 35, backgroundCounts: 17, areaRatio: 1000 },
  { sourceCounts: 30, backgroundCounts: 1, areaRatio: 1 },
  { sourceCounts: 35, backgroundCounts: 17, areaRatio: 2 },
  { sourceCounts: 35, backgroundCounts: 17, areaRatio: 2, groupCounts: 1 },
  { sourceCounts: 100, backgroundCounts: 100, areaRatio: 1 },
  { sourceCounts: 200, backgroundCounts: 400, areaRatio: 1 },
  { sourceCounts: 60, backgroundCounts: 40, areaRatio: 10 },
  { sourceCounts: 200, backgroundCounts: 150, areaRatio: 1, backgroundError: 0.1 },
];

/** A background that falls with energy and rises again, with a fluorescence line at 7.5 keV. */
function backgroundShape(channel: number): number {
  const keV = CHANNEL_KEV * (channel + 0.5);
  return 1 / (keV + 0.5) + 0.02 * keV + 0.6 * Math.exp(-(((keV - 7.5) / 0.1) ** 2) / 2);
}

/** OGIP's flags for groups of at least `minCounts`. */
function groupingFlags(counts: readonly number[], minCounts: number): number[] {
  let inGroup = Infinity;
  return counts.map((count) => {
    const opensGroup = inGroup >= minCounts;
    inGroup = opensGroup ? count : inGroup + count;
    return opensGroup ? 1 : -1;
  });
}

/** For the flux and the photon index: the share of the posterior that lies below the truth, in each simulation. */
export async function truthRanks(
  { sourceCounts, backgroundCounts, areaRatio, backgroundError, groupCounts }: FaintSource,
  runs: number,
  options: FitOverrides = {},
): Promise<{ flux: number[]; index: number[]; statistics: string[] }> {
  const unitTruth = { model: "powerlaw", exposure: EXPOSURE_S, set: { PhoIndex: TRUE_INDEX, norm: 1 } };
  const [{ model_counts: unitCounts }] = (await simulate(RESPONSES.rmf, { ...RESPONSES, ...unitTruth, noise: false }))
    .spectra;
  const inBand = (values: readonly number[]): number =>
    sum(values.slice(Math.floor(0.5 / CHANNEL_KEV), Math.round(8 / CHANNEL_KEV)));
  const norm = sourceCounts / inBand(unitCounts);
  const shape = unitCounts.map((_, channel) => backgroundShape(channel));
  const means = shape.map((value) => (value * backgroundCounts) / inBand(shape));
  // In proportion to the energy flux from 0.5 to 8 keV.
  const fluxOf = (index: number, atOneKeV: number): number =>
    (atOneKeV * (8 ** (2 - index) - 0.5 ** (2 - index))) / (2 - index);

  const folder = mkdtempSync(join(tmpdir(), "rookery-defaults-"));
  const ranks = { flux: [] as number[], index: [] as number[], statistics: [] as string[] };
  try {
    for (let seed = 1; seed <= runs; seed++) {
      const rng = new Rng(seed, Purpose.simulate);
      const poisson = poissonSampler(rng);
      const COUNTS = means.map((mean, channel) => poisson(mean + norm * unitCounts[channel]));
      const source = { COUNTS, ...(groupCounts && { GROUPING: groupingFlags(COUNTS, groupCounts) }) };
      const inRegion = means.map((mean) => mean * areaRatio);
      const background: Record<string, number[]> = backgroundError
        ? {
            COUNTS: inRegion.map((mean) => mean * (1 + backgroundError * rng.normal())),
            STAT_ERR: inRegion.map((mean) => mean * backgroundError),
          }
        : { COUNTS: inRegion.map((mean) => poisson(mean)) };
      const backgroundKeywords = { EXPOSURE: EXPOSURE_S, BACKSCAL: areaRatio, POISSERR: !backgroundError };
      writeFileSync(
        join(folder, "s.pi"),
        writeFits([phaTable(source, { EXPOSURE: EXPOSURE_S, BACKFILE: backgroundCounts > 0 ? "b.pi" : "none" })]),
      );
      writeFileSync(join(folder, "b.pi"), writeFits([phaTable(background, backgroundKeywords)]));
      const sampling = { seed, workers: 0, livePoints: 100, minEss: 200 };
      const result = await fit(join(folder, "s.pi"), {
        ...RESPONSES,
        ...sampling,
        model: "powerlaw",
        range: [0.5, 8],
        ...options,
      });
      const shareBelow = (isBelow: (sample: readonly number[]) => boolean): number =>
        result.samples.filter(isBelow).length / result.samples.length;
      ranks.flux.push(shareBelow(([index, atOneKeV]) => fluxOf(index, atOneKeV) < fluxOf(TRUE_INDEX, norm)));
      ranks.index.push(shareBelow(([index]) => index < TRUE_INDEX));
      ranks.statistics.push(result.fit.statistic_name);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
  return ranks;
}

/** The share of truths within the central interval that holds `level` of the posterior. */
export function coverage(ranks: readonly number[], level: number): number {
  return ranks.filter((rank) => Math.abs(rank - 0.5) < level / 2).length / ranks.length;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [runs = "200", only] = process.argv.slice(2);
  const percent = (share: number): string => `${(100 * share).toFixed(1)} %`;
  const row = startTable("The share of truths within the 90 % interval", [
    "Source counts",
    "Background counts",
    "Area ratio",
    "Statistic",
    "Flux",
    "Index",
    "Mean rank of the flux",
  ]);
  for (const source of only ? [CASES[Number(only) - 1]] : CASES) {
    for (const statistic of source.backgroundError || !source.backgroundCounts ? [undefined] : [undefined, "wstat"]) {
      const { flux, index, statistics } = await truthRanks(source, Number(runs), { statistic });
      const { sourceCounts, backgroundCounts, areaRatio, groupCounts } = source;
      row(
        `${sourceCounts}${groupCounts ? `, grouped to ${groupCounts}` : ""}`,
        backgroundCounts,
        areaRatio,
        statistic ?? `default: ${[...new Set(statistics)].sort().join(" or ")}`,
        percent(coverage(flux, 0.9)),
        percent(coverage(index, 0.9)),
        (sum(flux) / flux.length).toFixed(2),
      );
    }
  }
}
