import { Dealer } from "zeromq";
import { messageOf } from "../shared/errors.js";
import { identifyModule, loadModule } from "../shared/loading/problem-module.js";
import { decode, encode, sha256 } from "../shared/protocol/codec.js";
import {
  type CoordinatorMessage,
  type JoinTicket,
  MAX_MESSAGE_BYTES,
  type ProblemSource,
  PROTOCOL_VERSION,
  type WorkerMessage,
} from "../shared/protocol/messages.js";
import type { Job } from "../shared/sampling/jobs/job.js";
import { TaskRunner } from "../shared/sampling/jobs/runner.js";
import type { Problem } from "../shared/sampling/problem.js";
import type { FitDescription } from "../shared/xray/fit-description.js";

class Connection {
  private readonly socket: Dealer;

  constructor(ticket: JoinTicket) {
    this.socket = new Dealer({
      curveServerKey: ticket.coordinatorPublicKey,
      curvePublicKey: ticket.workerPublicKey,
      curveSecretKey: ticket.workerSecretKey,
      maxMessageSize: MAX_MESSAGE_BYTES,
    });
    this.socket.connect(ticket.address);
  }

  send(message: WorkerMessage): Promise<void> {
    return this.socket.send(encode(message));
  }

  async receive<Kind extends CoordinatorMessage["kind"]>(
    kind: Kind,
  ): Promise<Extract<CoordinatorMessage, { kind: Kind }>> {
    const message = decode<CoordinatorMessage>((await this.socket.receive())[0]);
    if (message.kind === kind) return message as Extract<CoordinatorMessage, { kind: Kind }>;
    throw new Error(
      message.kind === "refusal" ? message.reason : `expected a ${kind} message, but got ${message.kind}`,
    );
  }
}

async function obtainProblem(connection: Connection, source: ProblemSource): Promise<Problem> {
  if (source.kind === "module") {
    if (identifyModule(source.path).sha256 !== source.sha256)
      throw new Error(`${source.path} has changed since the run began`);
    return loadModule(source);
  }
  const data = Buffer.allocUnsafe(source.bytes);
  for (let offset = 0; offset < source.bytes;) {
    await connection.send({ kind: "fetch", sha256: source.sha256, offset });
    const { bytes } = await connection.receive("data");
    data.set(bytes, offset);
    offset += bytes.length;
  }
  if (sha256(data) !== source.sha256) throw new Error("the spectra arrived damaged");
  const { SpectralProblem } = await import("../shared/xray/spectral-problem.js");
  return new SpectralProblem(decode<FitDescription>(data));
}

/** Joins a coordinator, loads the problem once and answers tasks. It returns only after a failure. */
export async function serve(ticket: JoinTicket, name: string): Promise<void> {
  const connection = new Connection(ticket);
  try {
    await connection.send({ kind: "hello", version: PROTOCOL_VERSION, name });
    const runner = new TaskRunner(await obtainProblem(connection, (await connection.receive("problem")).source));
    await connection.send({ kind: "ready" });
    const jobs = new Map<number, Job>();
    for (;;) {
      const { taskId, task, jobId, job, oldestJobId } = await connection.receive("task");
      if (job) jobs.set(jobId, job);
      for (const id of jobs.keys()) if (id < oldestJobId) jobs.delete(id);
      await connection.send({ kind: "result", taskId, outcome: await runner.run(jobs.get(jobId)!, task) });
    }
  } catch (error) {
    await connection.send({ kind: "failure", reason: messageOf(error) });
    // Sending is asynchronous: give the reason time to arrive, unless the coordinator ends this process first.
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}
