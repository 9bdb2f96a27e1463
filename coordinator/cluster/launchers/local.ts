import { type ChildProcess, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { fileURLToPath } from "node:url";
import { InputError, RunError } from "../../../shared/errors.js";
import { installedFile } from "../../../shared/installation.js";
import type { ChildReport, WorkOrder } from "../../../shared/protocol/ticket.js";

const WORKER_SCRIPT = fileURLToPath(installedFile("bin/worker.js"));
/** A place is given up when so many of its workers in a row died before they were ready. */
const MAX_STILLBIRTHS = 3;
/** How long the last reports of a child may take, if something that it started holds its pipe open. */
const LAST_REPORT_MS = 200;

export interface LauncherEvents {
  onReady?(): void;
  onDeath(id: string, reason: string, isReplaced: boolean): void;
  /** No worker is left, and none will be started. Without an error, the last one saw its run end. */
  onEmpty(error?: Error): void;
}

/** Keeps a number of worker processes going on this machine: one that crashes is replaced. */
export class LocalLauncher {
  /** Those that were started first, and so read the same files as their parent did. */
  readonly firstIds = new Set<string>();
  private readonly running = new Map<string, { child: ChildProcess; ended: Promise<void> }>();
  private isStopped = false;

  constructor(
    count: number,
    private readonly order: WorkOrder,
    private readonly events: LauncherEvents,
  ) {
    for (let place = 1; place <= count; place++) this.firstIds.add(this.start(place, 0));
  }

  get count(): number {
    return this.running.size;
  }

  /** Tasks are pure, so a worker has nothing to save. */
  async stop(): Promise<void> {
    this.isStopped = true;
    for (const { child } of this.running.values()) child.kill("SIGKILL");
    await Promise.all([...this.running.values()].map(({ ended }) => ended));
  }

  private start(place: number, stillbirths: number): string {
    const id = randomUUID();
    // What a likelihood prints goes to stderr, as stdout may be carrying JSON.
    const child = spawn(process.execPath, [WORKER_SCRIPT, `worker-${place}`], { stdio: ["pipe", 2, 2, "pipe"] });
    const lifeline = child.stdio?.[3] as Readable | undefined;
    let last: ChildReport | undefined;
    if (lifeline) {
      const lines = createInterface(lifeline).on("error", () => {});
      lines.on("line", (line) => {
        if (line.startsWith('{"kind"')) last = JSON.parse(line) as ChildReport;
        if (last?.kind === "ready") this.events.onReady?.();
      });
    }
    const ended = new Promise<string>((resolve) => {
      child.on("error", (error) => resolve(`it could not be started: ${error.message}`));
      child.on("exit", (code, signal) => {
        const reason = signal ? `it was killed by ${signal}` : `it exited with status ${code}`;
        const timer = setTimeout(resolve, this.isStopped ? 0 : LAST_REPORT_MS, reason);
        child.on("close", () => resolve(reason)).on("close", () => clearTimeout(timer));
      });
    }).then((reason) => {
      lifeline?.destroy();
      this.running.delete(id);
      if (this.isStopped) return;
      const failures = last ? 0 : stillbirths + 1;
      const ending = last?.kind === "ending" ? last : failures < MAX_STILLBIRTHS ? undefined : { error: reason };
      if (!ending) this.start(place, failures);
      this.events.onDeath(id, ending?.error ?? reason, !ending);
      if (this.running.size > 0) return;
      const Kind = last?.kind === "ending" && last.isBadInput ? InputError : RunError;
      this.events.onEmpty(ending?.error === undefined ? undefined : new Kind(ending.error));
    });
    this.running.set(id, { child, ended });
    child.stdin?.on("error", () => {}).end(JSON.stringify({ ...this.order, id }));
    return id;
  }
}
