// npm run bench [-- PART… NAME…]: Rookery beside its peers, in one run, on one core each
// unless workers are the point. The parts are listed at the end; a name picks one fit or problem. Default: everything.
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { sum } from "../../shared/numerics/arrays.js";
import type { Results } from "../../shared/sampling/results.js";
import { formatCount } from "../../shared/text.js";
import { REFERENCE_PROBLEMS } from "../known-problems.js";
import { startTable } from "../markdown.js";
import { agnFitter } from "./agn.js";
import { campaignParts } from "./campaign.js";
import { ceiling } from "./ceiling.js";
import { checkpoints, localWorkers, scaling } from "./cluster.js";
import { fold, jaxspec, likelihood, preparation } from "./likelihood.js";
import { CORE, PYTHON, REFERENCE, rookery, ROOT, scratch } from "./processes.js";
import { reports } from "./report.js";
import { supernovaLightCurve } from "./supernova.js";
import { both, geometricMean, otherSamplers, PEER, scatter, sideBySide, wholeFits } from "./whole-fits.js";
import { bestFits, largeResponses, tabulatedModels } from "./workbench.js";

function problemModule(name: string): string {
  const path = join(scratch, `${name}.mjs`);
  const source = pathToFileURL(join(ROOT, "dist/scripts/known-problems.js")).href;
  writeFileSync(
    path,
    `import { REFERENCE_PROBLEMS } from ${JSON.stringify(source)};\nexport default REFERENCE_PROBLEMS["${name}"];\n`,
  );
  return path;
}

function sampler(problems: readonly string[]): void {
  const columns = [
    "Problem",
    "UltraNest, s",
    "Rookery, s",
    "Ratio",
    "Ratio, sampling alone",
    "Calls (UltraNest / ours)",
    "Effective samples",
    "ln Z - truth",
  ];
  const row = startTable(
    "The sampler (targets: 10 times UltraNest as a geometric mean; no more calls in all)",
    columns,
  );
  const runs = problems.map((name) => {
    const peerCommand = [
      PYTHON,
      join(ROOT, "scripts/bench/ultranest_peer.py"),
      name,
      join(scratch, `ultranest-${name}`),
    ];
    const { peer, ours } = sideBySide(peerCommand, ["sample", problemModule(name)]);
    const counts = (["ncall", "ess"] as const).map((key) => both(peer.output[key], ours.output[key]));
    const offsets = [peer, ours].map(
      ({ output }) => `${(output.logz - REFERENCE_PROBLEMS[name].logZ).toFixed(2)} ± ${output.logzerr.toFixed(2)}`,
    );
    row(
      name,
      peer.seconds.toFixed(1),
      ours.seconds.toFixed(2),
      (peer.seconds / ours.seconds).toFixed(1),
      (peer.output.seconds / ours.samplingSeconds).toFixed(1),
      ...counts,
      offsets.join(" / "),
    );
    return { peer, ours };
  });
  const alone = geometricMean(runs.map(({ peer, ours }) => peer.output.seconds / ours.samplingSeconds));
  const calls = both(sum(runs.map(({ peer }) => peer.output.ncall)), sum(runs.map(({ ours }) => ours.output.ncall)));
  console.log(
    `\nGeometric mean: ${geometricMean(runs.map(({ peer, ours }) => peer.seconds / ours.seconds))} times; sampling alone, ${alone}. Calls in all: ${calls}.`,
  );
}

function memory(): void {
  const row = startTable("Memory on gaussian-10 (target: 10 times the live points, at most 12 times the memory)", [
    "Live points",
    "Points",
    "Seconds",
    "Peak, MB",
  ]);
  for (const livePoints of [400, 4000]) {
    const args = [
      "sample",
      problemModule("gaussian-10"),
      "--live-points",
      String(livePoints),
      "--seed",
      "1",
      "--out",
      join(scratch, "ours"),
    ];
    const { output, seconds, peakMB } = rookery<Results>(args);
    row(formatCount(livePoints), formatCount(output.niter), seconds.toFixed(1), peakMB.toFixed(0));
  }
}

const absent = [PYTHON, PEER].find((path) => !existsSync(path));
if (absent) {
  console.error(
    `${absent} is missing. The benchmark needs ../shared/reference, and the peers from scripts/setup-python.sh.`,
  );
  process.exit(2);
}
const asked = process.argv.slice(2);
const chosen = (names: readonly string[]): readonly string[] =>
  names.some((name) => asked.includes(name)) ? names.filter((name) => asked.includes(name)) : names;
const names = readdirSync(join(REFERENCE, "fits")).map((file) => file.replace(".yaml", ""));
const fits = chosen(names);
/** For the parts that would take hours on all fits. */
const fitsOr = (...usual: string[]): readonly string[] => (fits.length < names.length ? fits : usual);
const parts = {
  likelihood: () => likelihood(fits),
  jaxspec: () => jaxspec(fits),
  fold: () => fold(fits),
  preparation: () => preparation(fits),
  fits: () => wholeFits(fits),
  scatter: () => scatter(fitsOr("3c273-absorbed", "3c273-chi2")),
  sampler: () => sampler(chosen(Object.keys(REFERENCE_PROBLEMS))),
  "other-samplers": () => otherSamplers(fitsOr("3c273-absorbed", "cdfs-agn")),
  memory,
  models: tabulatedModels,
  "best-fits": () => bestFits(fits),
  responses: largeResponses,
  report: reports,
  ...campaignParts(asked.includes("short")),
  agn: agnFitter,
  supernova: supernovaLightCurve,
  scaling,
  workers: localWorkers,
  checkpoints,
  ceiling,
};
console.log(
  `${cpus()[0].model}, Node ${process.version}, ${CORE === undefined ? "not pinned (no taskset)" : `pinned to core ${CORE}`}`,
);
for (const part of chosen(Object.keys(parts))) await parts[part as keyof typeof parts]();
