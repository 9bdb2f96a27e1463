import { setImmediate } from "node:timers/promises";
import { collectGarbageIfDue } from "../shared/engine.js";
import type { Job } from "../shared/jobs/job.js";
import { TaskRunner } from "../shared/jobs/task-runner.js";
import { kernelName } from "../shared/kernel/choice.js";
import { evaluatePoint, type Problem, RowLayout } from "../shared/sampling/problem.js";
import type { Link } from "./link.js";

/** Answers the tasks of one link. It rejects when the link ends, and resolves if the problem's own process has died. */
export async function serve(link: Link, problem: Problem): Promise<void> {
  const runner = new TaskRunner(problem, async () => {
    await setImmediate();
    if (link.ending) throw link.ending;
  });
  const jobs = new Map<number, Job>();
  link.send({ kind: "ready", names: new RowLayout(problem).names, kernel: kernelName() });
  while (problem.loss === undefined) {
    const message = await link.receive("probe", "job", "task");
    if (message.kind === "job") {
      jobs.set(message.jobId, message.job);
    } else if (message.kind === "probe") {
      link.send({ kind: "probed", answer: await evaluatePoint(problem, message.unit) });
    } else {
      const { taskId, task, jobId, oldestJobId, isTraced } = message;
      const announce = async (point: string): Promise<void> => {
        link.send({ kind: "at", taskId, point });
        await link.receive("proceed");
      };
      const outcome = await runner.run(jobs.get(jobId)!, task, isTraced ? announce : undefined);
      if (problem.loss === undefined) link.send({ kind: "result", taskId, outcome });
      collectGarbageIfDue();
      for (const id of jobs.keys()) if (id < oldestJobId) jobs.delete(id);
    }
  }
  await link.giveUp(problem.loss);
}
