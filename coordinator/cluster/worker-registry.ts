import type { WorkerMessage } from "../../shared/jobs/messages.js";
import { type Hello, type ProblemSource, PROTOCOL_VERSION } from "../../shared/protocol/handshake.js";
import type { RowLayout } from "../../shared/sampling/problem.js";
import { departureFrom } from "../../shared/sampling/reference-points.js";
import { type Dispatcher, WorkerSlot } from "./dispatcher.js";
import type { Endpoint, EndpointListener } from "./endpoint.js";
import { answersTask, printable } from "./inbound.js";

/** Small enough that heartbeats get through between pieces on a slow link. */
const PIECE_BYTES = 2 ** 20;
/** After a connection has closed, everyone is pinged at these delays to find whose it was. */
const ROLL_CALL_DELAYS_MS = [100, 1000];

/** A problem in the form in which workers get it. */
export interface ProblemPayload {
  readonly source: ProblemSource;
  readonly data?: Buffer;
}

export interface WorkerRegistryOwner {
  readonly payload: ProblemPayload;
  readonly layout: RowLayout;
  /** Rows that a worker must reproduce before it is given tasks; none for one that cannot have another problem. */
  knownRows(id: string): Promise<Float64Array>;
  /** Whether a lost worker will be replaced without anyone's help. */
  isReplaced(id: string): boolean;
  /** A result has come, or the number of workers has changed. */
  onChange(): void;
  onNote(text: string): void;
  onError(error: unknown): void;
}

class Member extends WorkerSlot {
  stage: "loading" | "probed" | "working" = "loading";
  workingSince = 0;
  answer?: (answer: Float64Array | string) => void;
  readonly id: string;
  readonly host: string;
  readonly name: string;

  constructor(
    readonly peer: string,
    { id, host, pid }: Hello,
    endpoint: Endpoint,
  ) {
    super((message) => endpoint.send(peer, message));
    this.id = id;
    this.host = printable(host.replaceAll("\n", " "), 100);
    this.name = `Worker ${pid} on ${this.host}`;
  }
}

/** Who takes part in a run: it admits workers, checks that they have the same problem, and notices when they go. */
export class WorkerRegistry implements EndpointListener {
  workingCount = 0;
  lostCount = 0;
  /** The ids of all that got as far as taking tasks. */
  readonly joined = new Set<string>();
  /** The kernels that they use. */
  readonly kernels = new Set<string>();
  private readonly members = new Map<string, Member>();
  private readonly byId = new Map<string, Member>();
  private readonly rollCalls = new Map<number, NodeJS.Timeout>();
  private pastWorkerMs = 0;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly dispatcher: Dispatcher,
    private readonly owner: WorkerRegistryOwner,
  ) {}

  /** How many are at work on each host. */
  get hosts(): Record<string, number> {
    const counts = new Map<string, number>();
    for (const { host } of this.working()) counts.set(host, (counts.get(host) ?? 0) + 1);
    return Object.fromEntries(counts);
  }

  /** The time for which workers were there to be used, summed over them. */
  get workerSeconds(): number {
    const now = performance.now();
    return this.working().reduce((total, { workingSince }) => total + now - workingSince, this.pastWorkerMs) / 1e3;
  }

  onMessage(peer: string, message: WorkerMessage | undefined): void {
    const member = this.members.get(peer);
    if (member) {
      if (!message || !this.hear(member, message)) this.turnAway(member, "it sent a malformed message");
    } else if (message?.kind === "hello") {
      this.admit(peer, message);
    } else if (!message) {
      this.endpoint.send(peer, { kind: "refusal", reason: "it sent a malformed message" });
      this.owner.onNote("A peer was turned away, as it sent a malformed message. The run goes on.");
    }
  }

  onGone(peer: string): void {
    const member = this.members.get(peer);
    if (member) this.lose(member.id, "its connection closed, or its heartbeat stopped");
  }

  onDisconnect(): void {
    for (const delay of ROLL_CALL_DELAYS_MS) {
      // The last roll call always follows the last closing by its whole delay.
      if (delay === ROLL_CALL_DELAYS_MS.at(-1)) clearTimeout(this.rollCalls.get(delay));
      else if (this.rollCalls.has(delay)) continue;
      const call = (): void => {
        this.rollCalls.delete(delay);
        for (const member of this.members.values()) member.send({ kind: "ping" });
      };
      this.rollCalls.set(delay, setTimeout(call, delay));
    }
  }

  onStranger(): void {
    this.owner.onNote("A peer without this run's keys was turned away. The run goes on.");
  }

  onError(error: unknown): void {
    this.owner.onError(error);
  }

  lose(id: string, reason: string): void {
    const member = this.byId.get(id);
    if (!member) return;
    const isWorking = member.stage === "working";
    const what = isWorking ? "was lost, and its tasks are issued again" : "could not join";
    this.owner.onNote(`${member.name} ${what}: ${reason.replace(/\.$/, "")}.`);
    this.lostCount += Number(isWorking);
    this.drop(member, reason);
  }

  /** Tells everyone that the run is over. */
  dismiss(): void {
    for (const timer of this.rollCalls.values()) clearTimeout(timer);
    this.pastWorkerMs = 1e3 * this.workerSeconds;
    this.endpoint.sendAway();
    for (const member of this.members.values()) member.send({ kind: "bye" });
    for (const known of [this.members, this.byId]) known.clear();
  }

  private working(): Member[] {
    return [...this.members.values()].filter(({ stage }) => stage === "working");
  }

  private admit(peer: string, hello: Hello): void {
    if (hello.version !== PROTOCOL_VERSION) {
      const reason = `it speaks protocol version ${hello.version}, and the coordinator ${PROTOCOL_VERSION}`;
      this.endpoint.send(peer, { kind: "refusal", reason });
      return this.owner.onNote(`A worker was turned away, as ${reason}. The run goes on.`);
    }
    this.lose(hello.id, "it has connected anew");
    const member = new Member(peer, hello, this.endpoint);
    this.members.set(peer, member);
    this.byId.set(member.id, member);
    member.send({ kind: "problem", source: this.owner.payload.source });
  }

  /** False if the message makes no sense from this member now. */
  private hear(member: Member, message: WorkerMessage): boolean {
    const { payload, layout } = this.owner;
    switch (message.kind) {
      case "hello":
        return false;
      case "fetch":
        if (!payload.data || message.offset >= payload.data.length) return false;
        member.send({ kind: "data", bytes: payload.data.subarray(message.offset, message.offset + PIECE_BYTES) });
        return true;
      case "ready":
        if (member.stage !== "loading") return false;
        member.stage = "probed";
        this.examine(member, message.names, message.kernel).catch((error: unknown) => this.onError(error));
        return true;
      case "probed": {
        const { answer } = message;
        if (!member.answer || (typeof answer !== "string" && answer.length !== layout.width)) return false;
        member.answer(typeof answer === "string" ? printable(answer) : answer);
        return true;
      }
      case "at": {
        const assignment = member.tasks.get(message.taskId);
        if (!assignment?.isTraced) return false;
        assignment.point = printable(message.point, 50_000);
        member.send({ kind: "proceed" });
        return true;
      }
      case "result": {
        const stretch = member.tasks.get(message.taskId)?.stretch;
        if (!stretch || !answersTask(message.outcome, stretch, stretch.open.job, layout.width)) return false;
        this.dispatcher.receive(member, message.taskId, message.outcome);
        this.changed();
        return true;
      }
      case "failure":
        this.lose(member.id, printable(message.reason));
        return true;
    }
  }

  private async examine(member: Member, names: readonly string[], kernel: string): Promise<void> {
    const { layout } = this.owner;
    const probe = (unit: Float64Array): Promise<Float64Array | string> =>
      new Promise((resolve) => {
        member.answer = resolve;
        member.send({ kind: "probe", unit });
      });
    const departure =
      names.join("\n") === layout.names.join("\n")
        ? await departureFrom(await this.owner.knownRows(member.id), layout, probe)
        : `its parameters are ${printable(names.join(", "))}`;
    if (this.members.get(member.peer) !== member) return;
    if (departure) return this.turnAway(member, `it has a different problem (${departure})`);
    Object.assign(member, { stage: "working", workingSince: performance.now(), answer: undefined });
    this.workingCount++;
    this.joined.add(member.id);
    this.kernels.add(printable(kernel, 20));
    this.dispatcher.add(member);
    this.changed();
  }

  private turnAway(member: Member, reason: string): void {
    member.send({ kind: "refusal", reason });
    this.owner.onNote(`${member.name} was turned away, as ${reason}. The run goes on.`);
    for (const assignment of member.tasks.values()) assignment.point = undefined;
    this.drop(member, reason);
  }

  private drop(member: Member, reason: string): void {
    this.members.delete(member.peer);
    this.byId.delete(member.id);
    if (member.stage === "working") {
      this.workingCount--;
      this.pastWorkerMs += performance.now() - member.workingSince;
    }
    this.dispatcher.remove(member, reason, this.members.size === 0 && !this.owner.isReplaced(member.id));
    this.changed();
  }

  private changed(): void {
    this.dispatcher.supply();
    this.owner.onChange();
  }
}
