// The part "report": Rookery's report beside UltraNest's three plots.
import { statSync } from "node:fs";
import { join } from "node:path";
import { startTable } from "../markdown.js";
import { COMMAND, fitPath, measure, PYTHON, rookery, ROOT, scratch } from "./processes.js";
import { mediansOverRounds } from "./statistics.js";

/** Rookery's time is that of a whole process, model checks included. UltraNest's is that of the drawing alone. */
export function reports(): void {
  const row = startTable("A report on six parameters", [
    "Fit",
    "UltraNest's plots, s",
    "Our report, s",
    "Ratio",
    "report.html, MB",
  ]);
  for (const name of ["athena-line", "joint"]) {
    const run = join(scratch, "reported");
    rookery(["fit", fitPath(name), "--seed", "1", "--out", run]);
    const [peer, ours] = mediansOverRounds(3, () => [
      measure<{ seconds: number }>([PYTHON, join(ROOT, "scripts/bench/ultranest_plots.py"), run, "6"]).output.seconds,
      measure([process.execPath, COMMAND, "report", run, "--json"]).seconds,
    ]);
    row(
      name,
      ...[peer, ours, peer / ours, statSync(join(run, "report.html")).size / 1e6].map((value) => value.toFixed(1)),
    );
  }
}
