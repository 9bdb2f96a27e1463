// The AGN fitter: choosing its background beside BXA, the cost of one call, and a whole run.
import { join } from "node:path";
import type { Results } from "../../shared/sampling/results.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { DATA, fitPath, measure, median, microsecondsPerCall, PYTHON, rookery, ROOT, scratch } from "./processes.js";

const SPECTRUM = join(DATA, "cdfs-179/179.pi");
/** Those of BXA's template for Chandra. */
const [FIRST_CHANNEL, LAST_CHANNEL] = [14, 547];

type Choice = Record<"seconds" | "statistic" | "channels", number>;

function backgrounds(): void {
  const row = startTable("Choosing the background of cdfs-179 (targets: 10 times BXA; with pca, no higher a cstat)", [
    "Program",
    "Channels",
    "cstat",
    "Seconds",
    "Ratio",
  ]);
  const peer = measure<Choice>([
    PYTHON,
    join(ROOT, "scripts/bench/bxa_background.py"),
    SPECTRUM,
    String(FIRST_CHANNEL),
    String(LAST_CHANNEL),
  ]).output;
  const show = (name: string, { channels, statistic, seconds }: Choice): void =>
    row(name, String(channels), statistic.toFixed(1), seconds.toFixed(2), (peer.seconds / seconds).toFixed(0));
  show("BXA", peer);
  const command = [
    process.execPath,
    join(ROOT, "dist/scripts/bench/choose-background.js"),
    SPECTRUM,
    `1-${FIRST_CHANNEL - 1} ${LAST_CHANNEL + 1}-**`,
  ];
  show("Rookery, pca", measure<Choice>([...command, "pca", join(DATA, "pca-backgrounds")]).output);
  show("Rookery, auto", measure<Choice>([...command, "auto"]).output);
}

function wholeModel(): void {
  const row = startTable("The AGN model on cdfs-179 (targets: a call at most 5 times one of cdfs-agn; under 500 MB)", [
    "cdfs-agn, µs",
    "AGN, µs",
    "Ratio",
    "Calls",
    "Seconds",
    "Peak, MB",
  ]);
  const out = join(scratch, "agn");
  const { output, seconds, peakMB } = rookery<Results>([
    "agn",
    SPECTRUM,
    "--range",
    "0.5:8",
    "--seed",
    "1",
    "--out",
    out,
  ]);
  const rounds = Array.from({ length: 9 }, () =>
    [fitPath("cdfs-agn"), join(out, "fit.yaml")].map((file) => microsecondsPerCall(file)),
  );
  const [plain, whole] = [0, 1].map((side) => median(rounds.map((round) => round[side])));
  row(
    plain.toFixed(1),
    whole.toFixed(1),
    (whole / plain).toFixed(1),
    formatCount(output.ncall),
    seconds.toFixed(1),
    peakMB.toFixed(0),
  );
}

export function agnFitter(): void {
  backgrounds();
  wholeModel();
}
