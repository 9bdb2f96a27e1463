// The part "agn": choosing a background model beside BXA, one call of the AGN model, and a whole AGN fit. The part
// "redshift": the cost of a free redshift.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { agnFit } from "../../coordinator/features/agn/inputs.js";
import { FREE_REDSHIFT } from "../../coordinator/features/agn/model.js";
import { formatFitYaml } from "../../coordinator/input/fit-yaml.js";
import { Notices } from "../../shared/notices.js";
import type { Results } from "../../shared/sampling/results.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { DATA, fitPath, measure, microsecondsPerCall, PYTHON, rookery, ROOT, scratch } from "./processes.js";
import { mediansOverRounds } from "./statistics.js";

const SPECTRUM = join(DATA, "cdfs-179/179.pi");
/** The channels that BXA's background template for Chandra covers. */
const FIRST_CHANNEL = 14;
const LAST_CHANNEL = 547;

type BackgroundChoice = Record<"seconds" | "statistic" | "channels", number>;

function timeBackgroundChoice(): void {
  const row = startTable("Choosing the background of cdfs-179", ["Program", "Channels", "cstat", "Seconds", "Ratio"]);
  const peer = measure<BackgroundChoice>([
    PYTHON,
    join(ROOT, "scripts/bench/bxa_background.py"),
    SPECTRUM,
    String(FIRST_CHANNEL),
    String(LAST_CHANNEL),
  ]).output;
  const printChoice = (name: string, { channels, statistic, seconds }: BackgroundChoice): void =>
    row(name, String(channels), statistic.toFixed(1), seconds.toFixed(2), (peer.seconds / seconds).toFixed(0));
  printChoice("BXA", peer);
  const command = [
    process.execPath,
    join(ROOT, "dist/scripts/bench/choose-background.js"),
    SPECTRUM,
    `1-${FIRST_CHANNEL - 1} ${LAST_CHANNEL + 1}-**`,
  ];
  printChoice("Rookery, pca", measure<BackgroundChoice>([...command, "pca", join(DATA, "pca-backgrounds")]).output);
  printChoice("Rookery, auto", measure<BackgroundChoice>([...command, "auto"]).output);
}

function timeAgnModel(): void {
  const row = startTable("The AGN model on cdfs-179", [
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
  const [simpleMicroseconds, agnMicroseconds] = mediansOverRounds(9, () =>
    [fitPath("cdfs-agn"), join(out, "fit.yaml")].map((file) => microsecondsPerCall(file)),
  );
  row(
    simpleMicroseconds.toFixed(1),
    agnMicroseconds.toFixed(1),
    (agnMicroseconds / simpleMicroseconds).toFixed(1),
    formatCount(output.ncall),
    seconds.toFixed(1),
    peakMB.toFixed(0),
  );
}

/** A call's cost depends a little on the redshift, so the free one is timed both near and far. */
export function freeRedshift(): void {
  const row = startTable("One call of the AGN model on cdfs-179, with a free redshift", [
    "Model",
    "Fixed, µs",
    "z from 3 to 7, µs",
    "Ratio",
    "z near 0.6, µs",
    "Ratio",
  ]);
  for (const apec of [true, false]) {
    const files = [0.6, FREE_REDSHIFT, "uniform(0.5, 0.7)"].map((redshift, i) => {
      const file = join(scratch, `agn-${i}.yaml`);
      writeFileSync(file, formatFitYaml(agnFit([SPECTRUM], { apec, redshift }, new Notices())[0]));
      return file;
    });
    const [fixed, ...free] = mediansOverRounds(5, () => files.map((file) => microsecondsPerCall(file)));
    row(
      apec ? "with apec" : "without",
      fixed.toFixed(1),
      ...free.flatMap((microseconds) => [microseconds.toFixed(1), (microseconds / fixed).toFixed(1)]),
    );
  }
}

export function agnFitter(): void {
  timeBackgroundChoice();
  timeAgnModel();
}
