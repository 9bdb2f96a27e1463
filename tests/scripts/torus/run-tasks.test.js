import test from "ava";
import { CELLS, NOISE, RING_COVERS, runTask, SIGMAS_DEGREES, tasksOf } from "../../../dist/scripts/torus/cells.js";
import { logShares } from "../../../dist/scripts/torus/reprocessed-file.js";
import { runTasks } from "../../../dist/scripts/torus/run-tasks.js";
import { PHOTON_INDICES } from "../../../dist/scripts/torus/transport.js";
import { loadTorus } from "../../../dist/shared/tables/torus.js";
import { near } from "../../helpers/environment.js";

test("a worker gives the same tallies as this process, and they match the shipped table", async (t) => {
  const [column, sigma, cover] = [7, 3, 1];
  const perColumn = SIGMAS_DEGREES.length * RING_COVERS.length;
  const place = sigma * RING_COVERS.length + cover;
  const tasks = tasksOf(1, NOISE).filter(({ cell }) => cell === column * perColumn + place);
  t.like(tasks[0], CELLS[column * perColumn + place]);
  const [first, second] = await runTasks(tasks, 1);
  t.deepEqual(first, runTask(tasks[0]));
  const mean = first.map((photons, i) => (photons + second[i]) / 2);
  const row = loadTorus().row((column * PHOTON_INDICES.length + 2) * perColumn + place);
  logShares(mean, 2).forEach((log, i) => near(t, row[i], log, 1e-5));
});
