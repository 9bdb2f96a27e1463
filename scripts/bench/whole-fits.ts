// Whole runs on the reference fits: beside BXA, and beside other samplers on Sherpa's likelihood.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { standardDeviation, sum } from "../../shared/numerics/arrays.js";
import type { Results } from "../../shared/sampling/results.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { fitPath, measure, PYTHON, REFERENCE, rookery, ROOT, scratch } from "./processes.js";
import { geometricMean, mean, medianBy } from "./statistics.js";

type PeerRun = Pick<Results, "logz" | "logzerr" | "ncall" | "ess"> & { seconds: number };
type OurRun = ReturnType<typeof rookery<Results>>;

export const PEER = join(REFERENCE, "peer.py");

export const formatCountPair = (peer: number, ours: number): string => `${formatCount(peer)} / ${formatCount(ours)}`;

/**
 * Runs the other program once, midway through Rookery's runs, so that a drift in the machine's speed affects both.
 * `all` holds Rookery's run for each seed, and `ours` is the one that took the median time.
 */
export function sideBySide(
  peerCommand: readonly string[],
  args: readonly string[],
  seedCount = 3,
): { peer: ReturnType<typeof measure<PeerRun>>; ours: OurRun; all: OurRun[] } {
  const run = (seed: number): OurRun => rookery([...args, "--seed", String(seed), "--out", join(scratch, "ours")]);
  const seeds = Array.from({ length: seedCount }, (_, i) => i + 1);
  const before = seeds.slice(0, seedCount >> 1).map(run);
  const peer = measure<PeerRun>(peerCommand);
  const all = [...before, ...seeds.slice(seedCount >> 1).map(run)];
  return { peer, all, ours: medianBy(all, ({ seconds }) => seconds) };
}

export function wholeFits(fits: readonly string[]): void {
  const row = startTable("A whole fit", [
    "Fit",
    "BXA, s",
    "Rookery, s",
    "Ratio",
    "Calls (BXA / ours)",
    "Effective samples",
    "Our scatter of ln Z",
    "Our peak, MB",
  ]);
  const runs = fits.map((name) => {
    const { peer, ours, all } = sideBySide(
      [PYTHON, PEER, "fit", fitPath(name), join(scratch, `bxa-${name}/`)],
      ["fit", fitPath(name)],
      9,
    );
    const [ncall, ess] = (["ncall", "ess"] as const).map((key) => mean(all.map(({ output }) => output[key])));
    const ratio = peer.seconds / ours.seconds;
    const scatter = standardDeviation(all.map(({ output }) => output.logz));
    row(
      name,
      peer.seconds.toFixed(1),
      ours.seconds.toFixed(2),
      ratio.toFixed(1),
      formatCountPair(peer.output.ncall, ncall),
      formatCountPair(peer.output.ess, ess),
      scatter.toFixed(2),
      ours.peakMB.toFixed(0),
    );
    return { ratio, calls: [peer.output.ncall, ncall] };
  });
  const [theirs, ours] = [0, 1].map((side) => sum(runs.map(({ calls }) => calls[side])));
  console.log(
    `\nGeometric mean: ${geometricMean(runs.map(({ ratio }) => ratio)).toFixed(1)} times. Calls in all: ${formatCountPair(theirs, ours)}, or ${(ours / theirs).toFixed(2)}.`,
  );
}

/** A standard deviation from n seeds has a relative error of 1 / √(2n). */
const SCATTER_SEEDS: Record<string, number> = { BXA: 20, Rookery: 100 };

export function scatter(fits: readonly string[]): void {
  const row = startTable("ln Z over seeds", [
    "Fit",
    "Program",
    "Seeds",
    "Mean",
    "Scatter",
    "Mean error",
    "Effective samples",
  ]);
  for (const name of fits) {
    const out = (label: string): string => join(scratch, `scatter-${name}-${label}/`);
    const programs = {
      BXA: (seed: string) => measure<PeerRun>([PYTHON, PEER, "fit", fitPath(name), out(seed), seed]),
      Rookery: (seed: string) => rookery<Results>(["fit", fitPath(name), "--seed", seed, "--out", out("ours")]),
    };
    for (const [program, run] of Object.entries(programs)) {
      const all = Array.from({ length: SCATTER_SEEDS[program] }, (_, i) => run(String(i + 1)).output);
      const meanOf = (key: "logz" | "logzerr" | "ess"): number => mean(all.map((output) => output[key]));
      const figures = [meanOf("logz"), standardDeviation(all.map(({ logz }) => logz)), meanOf("logzerr")];
      row(name, program, String(all.length), ...figures.map((figure) => figure.toFixed(2)), formatCount(meanOf("ess")));
    }
  }
}

/** Rookery beside dynesty and nautilus, each at its defaults. A sampler that is not installed is left out. */
export function otherSamplers(fits: readonly string[]): void {
  const row = startTable("Calls and seconds for each effective sample", [
    "Fit",
    "Sampler",
    "ln Z",
    "Calls",
    "Effective samples",
    "Calls for each",
    "ms for each",
  ]);
  const printRun = (
    name: string,
    sampler: string,
    { seconds, output: { logz, ncall, ess } }: { seconds: number; output: Omit<PeerRun, "seconds"> },
  ): void =>
    row(
      name,
      sampler,
      logz.toFixed(2),
      formatCount(ncall),
      formatCount(ess),
      (ncall / ess).toFixed(1),
      ((1e3 * seconds) / ess).toFixed(2),
    );
  const installed = ["dynesty", "nautilus"].filter(
    (sampler) => spawnSync(PYTHON, ["-c", `import ${sampler}`]).status === 0,
  );
  for (const name of fits) {
    for (const [label, flags] of [
      ["Rookery", []],
      ["Rookery, laplace", ["--method", "laplace"]],
    ] as const)
      printRun(
        name,
        label,
        rookery<Results>(["fit", fitPath(name), ...flags, "--seed", "1", "--out", join(scratch, "ours")]),
      );
    for (const sampler of installed)
      printRun(
        name,
        sampler,
        measure<PeerRun>([PYTHON, join(ROOT, "scripts/bench/other_samplers.py"), REFERENCE, fitPath(name), sampler]),
      );
  }
}
