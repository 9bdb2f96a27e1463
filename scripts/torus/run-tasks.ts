// Runs the Monte Carlo's tasks on Rookery's workers.
import { fileURLToPath } from "node:url";
import { Pool } from "../../coordinator/cluster/pool.js";
import { problemTarget } from "../../coordinator/features/sample/target.js";
import { openCluster } from "../../coordinator/run/request.js";
import { RowLayout } from "../../shared/sampling/problem.js";
import { type Task, toUnitCube } from "./cells.js";

/** Returns the tally of each task. With 0 workers, the tasks run in this process. */
export async function runTasks(
  tasks: readonly Task[],
  workers: number,
  onProgress: (done: number) => void = () => {},
): Promise<Float64Array[]> {
  const { problem, makePayload } = await problemTarget(fileURLToPath(new URL("cells.js", import.meta.url)));
  const cluster = await openCluster({ options: { workers } });
  const pool = new Pool(problem, { workers, cluster, makePayload, onNote: console.error, skipsWorkerCheck: true });
  const { width, theta, dimensions } = new RowLayout(problem);
  const tallies: Float64Array[] = [];
  try {
    pool.start();
    const units = Float64Array.from(tasks.flatMap(toUnitCube));
    const reader = pool.open({ kind: "evaluate", first: 0, end: tasks.length, units }, () => null);
    while (tallies.length < tasks.length) {
      const { rows, fault } = await reader.next();
      if (fault !== undefined) throw new Error(fault);
      for (let at = 0; at < rows.length; at += width) tallies.push(rows.slice(at + theta + dimensions, at + width));
      onProgress(tallies.length);
    }
    reader.close();
  } finally {
    await pool.close();
  }
  return tallies;
}
