// Whole runs on the reference fits: beside BXA, and beside other samplers on Sherpa's likelihood.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { standardDeviation, sum } from "../../shared/numerics/arrays.js";
import type { Results } from "../../shared/sampling/results.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { fitPath, measure, PYTHON, REFERENCE, rookery, ROOT, scratch } from "./processes.js";

type PeerRun = Pick<Results, "logz" | "logzerr" | "ncall" | "ess"> & { seconds: number };
type OurRun = ReturnType<typeof rookery<Results>>;

export const PEER = join(REFERENCE, "peer.py");

export const geometricMean = (values: readonly number[]): string =>
  Math.exp(sum(values.map(Math.log)) / values.length).toFixed(1);
export const both = (peer: number, ours: number): string => `${formatCount(peer)} / ${formatCount(ours)}`;

/** The peer runs once, between runs of ours, so that a change in the machine's speed meets both. `ours` took the median time. */
export function sideBySide(
  peerCommand: readonly string[],
  args: readonly string[],
  seeds = 3,
): { peer: ReturnType<typeof measure<PeerRun>>; ours: OurRun; all: OurRun[] } {
  const run = (seed: number): OurRun => rookery([...args, "--seed", String(seed), "--out", join(scratch, "ours")]);
  const numbers = Array.from({ length: seeds }, (_, i) => i + 1);
  const before = numbers.slice(0, seeds >> 1).map(run);
  const peer = measure<PeerRun>(peerCommand);
  const all = [...before, ...numbers.slice(seeds >> 1).map(run)];
  return { peer, all, ours: all.toSorted((a, b) => a.seconds - b.seconds)[seeds >> 1] };
}

export function wholeFits(fits: readonly string[]): void {
  const row = startTable(
    "A whole fit (targets: 30 times BXA as a geometric mean, 100 times on xmm-pn, and a third of its calls)",
    [
      "Fit",
      "BXA, s",
      "Rookery, s",
      "Ratio",
      "Calls (BXA / ours)",
      "Effective samples",
      "Our scatter of ln Z",
      "Our peak, MB",
    ],
  );
  const runs = fits.map((name) => {
    const { peer, ours, all } = sideBySide(
      [PYTHON, PEER, "fit", fitPath(name), join(scratch, `bxa-${name}/`)],
      ["fit", fitPath(name)],
      9,
    );
    const [ncall, ess] = (["ncall", "ess"] as const).map(
      (key) => sum(all.map(({ output }) => output[key])) / all.length,
    );
    const ratio = peer.seconds / ours.seconds;
    const scatter = standardDeviation(all.map(({ output }) => output.logz));
    row(
      name,
      peer.seconds.toFixed(1),
      ours.seconds.toFixed(2),
      ratio.toFixed(1),
      both(peer.output.ncall, ncall),
      both(peer.output.ess, ess),
      scatter.toFixed(2),
      ours.peakMB.toFixed(0),
    );
    return { ratio, calls: [peer.output.ncall, ncall] };
  });
  const [theirs, ours] = [0, 1].map((side) => sum(runs.map(({ calls }) => calls[side])));
  console.log(
    `\nGeometric mean: ${geometricMean(runs.map(({ ratio }) => ratio))} times. Calls in all: ${both(theirs, ours)}, or ${(ours / theirs).toFixed(2)}.`,
  );
}

/** A scatter from n seeds is itself good to a share of 1 / √(2n). */
const SCATTER_SEEDS: Record<string, number> = { BXA: 20, Rookery: 100 };

export function scatter(fits: readonly string[]): void {
  const row = startTable("ln Z over seeds (target: no more scatter, and no fewer effective samples)", [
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
      const mean = (key: "logz" | "logzerr" | "ess"): number => sum(all.map((own) => own[key])) / all.length;
      const figures = [mean("logz"), standardDeviation(all.map(({ logz }) => logz)), mean("logzerr")];
      row(name, program, String(all.length), ...figures.map((own) => own.toFixed(2)), formatCount(mean("ess")));
    }
  }
}

/** Each at its own defaults. Those that are not installed are left out. */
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
  const show = (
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
  const present = ["dynesty", "nautilus"].filter((own) => spawnSync(PYTHON, ["-c", `import ${own}`]).status === 0);
  for (const name of fits) {
    for (const [label, flags] of [
      ["Rookery", []],
      ["Rookery, laplace", ["--method", "laplace"]],
    ] as const)
      show(
        name,
        label,
        rookery<Results>(["fit", fitPath(name), ...flags, "--seed", "1", "--out", join(scratch, "ours")]),
      );
    for (const sampler of present)
      show(
        name,
        sampler,
        measure<PeerRun>([PYTHON, join(ROOT, "scripts/bench/other_samplers.py"), REFERENCE, fitPath(name), sampler]),
      );
  }
}
