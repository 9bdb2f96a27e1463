import { RunError } from "../../shared/errors.js";
import type { Notice } from "../../shared/notices.js";
import { type ProblemSource, PROTOCOL_VERSION, type WorkerMessage } from "../../shared/protocol/messages.js";
import { Endpoint } from "./endpoint.js";
import { LocalLauncher } from "./local-launcher.js";
import type { Assignment, TaskQueue } from "./task-queue.js";

/** So that a worker has its next task in hand when it finishes one. */
const TASKS_IN_FLIGHT = 2;
const PIECE_BYTES = 16 * 2 ** 20;

/** A problem in the form in which workers get it. */
export interface Shipment {
  readonly source: ProblemSource;
  readonly data?: Buffer;
}

export interface WorkerEvents {
  /** A result has come, or the number of workers has changed. */
  onChange(): void;
  onNotice(notice: Notice): void;
  onError(error: unknown): void;
}

interface Member {
  readonly name: string;
  isReady: boolean;
  readonly tasks: Map<number, Assignment>;
  readonly knownJobs: WeakSet<object>;
}

/** The workers of one run: it admits them, keeps each supplied from the queue, and takes back the tasks of the lost. */
export class Workers {
  /** How many got as far as taking tasks. */
  joined = 0;
  private readonly members = new Map<string, Member>();
  private readonly failures = new Map<string, string>();
  private endpoint!: Endpoint;
  private launcher!: LocalLauncher;
  private nextTaskId = 0;
  private isClosed = false;

  private constructor(
    private readonly queue: TaskQueue,
    private readonly shipment: Shipment,
    private readonly events: WorkerEvents,
  ) {}

  static async start(count: number, queue: TaskQueue, shipment: Shipment, events: WorkerEvents): Promise<Workers> {
    const workers = new Workers(queue, shipment, events);
    workers.endpoint = await Endpoint.open((peer, message) => workers.receive(peer, message), events.onError);
    workers.launcher = new LocalLauncher(workers.endpoint.ticket, (name, reason) => workers.lose(name, reason));
    for (let number = 1; number <= count; number++) workers.launcher.start(`worker-${number}`);
    return workers;
  }

  get readyCount(): number {
    return [...this.members.values()].filter(({ isReady }) => isReady).length;
  }

  /** Hands out tasks, first to the workers that have none. */
  supply(): void {
    const ready = [...this.members].filter(([, { isReady }]) => isReady);
    for (let depth = 1; depth <= TASKS_IN_FLIGHT; depth++) {
      for (const [peer, member] of ready) {
        if (member.tasks.size >= depth) continue;
        const assignment = this.queue.take(ready.length);
        if (!assignment) return;
        const { open, task } = assignment;
        const taskId = this.nextTaskId++;
        const job = member.knownJobs.has(open) ? undefined : open.job;
        member.knownJobs.add(open);
        member.tasks.set(taskId, assignment);
        this.endpoint.send(peer, {
          kind: "task",
          taskId,
          task,
          jobId: open.id,
          job,
          oldestJobId: this.queue.oldestJobId,
        });
      }
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.launcher.stopAll();
    this.endpoint.close();
  }

  private receive(peer: string, message: WorkerMessage): void {
    if (message.kind === "hello") return this.admit(peer, message.name, message.version);
    const member = this.members.get(peer);
    if (!member || this.isClosed) return;
    switch (message.kind) {
      case "fetch": {
        const bytes = this.shipment.data!.subarray(message.offset, message.offset + PIECE_BYTES);
        return this.endpoint.send(peer, { kind: "data", bytes });
      }
      case "failure":
        this.failures.set(member.name, message.reason);
        return this.launcher.stop(member.name);
      case "ready":
        member.isReady = true;
        this.joined++;
        break;
      case "result": {
        const assignment = member.tasks.get(message.taskId);
        member.tasks.delete(message.taskId);
        if (assignment) this.queue.complete(assignment, message.outcome);
      }
    }
    this.supply();
    this.events.onChange();
  }

  private admit(peer: string, name: string, version: number): void {
    if (version !== PROTOCOL_VERSION) {
      const reason = `it speaks protocol version ${version}, and the coordinator ${PROTOCOL_VERSION}`;
      this.failures.set(name, reason);
      return this.endpoint.send(peer, { kind: "refusal", reason });
    }
    this.members.set(peer, { name, isReady: false, tasks: new Map(), knownJobs: new WeakSet() });
    this.endpoint.send(peer, { kind: "problem", source: this.shipment.source });
  }

  private lose(name: string, ending: string): void {
    if (this.isClosed) return;
    for (const [peer, member] of this.members) {
      if (member.name !== name) continue;
      for (const assignment of member.tasks.values()) this.queue.giveBack(assignment);
      this.members.delete(peer);
    }
    const reason = this.failures.get(name) ?? ending;
    if (this.launcher.count === 0)
      return this.events.onError(new RunError(`No worker is left. The last was lost because ${reason}.`));
    this.events.onNotice({ level: "note", text: `${name} was lost because ${reason}. Its tasks go to the others.` });
    this.supply();
    this.events.onChange();
  }
}
