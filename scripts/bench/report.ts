import { statSync } from "node:fs";
import { join } from "node:path";
import { startTable } from "../markdown.js";
import { COMMAND, fitPath, measure, median, PYTHON, rookery, ROOT, scratch } from "./processes.js";

/** Ours is a whole process, with its checks. Of UltraNest's, only the drawing is counted. */
export function reports(): void {
  const row = startTable("A report on six parameters (targets: faster than UltraNest's three plots; under 5 MB)", [
    "Fit",
    "UltraNest's plots, s",
    "Our report, s",
    "Ratio",
    "report.html, MB",
  ]);
  for (const name of ["athena-line", "joint"]) {
    const run = join(scratch, "reported");
    rookery(["fit", fitPath(name), "--seed", "1", "--out", run]);
    const rounds = [1, 2, 3].map(() => [
      measure<{ seconds: number }>([PYTHON, join(ROOT, "scripts/bench/ultranest_plots.py"), run, "6"]).output.seconds,
      measure([process.execPath, COMMAND, "report", run, "--json"]).seconds,
    ]);
    const [peer, ours] = [0, 1].map((side) => median(rounds.map((round) => round[side])));
    row(
      name,
      ...[peer, ours, peer / ours, statSync(join(run, "report.html")).size / 1e6].map((value) => value.toFixed(1)),
    );
  }
}
