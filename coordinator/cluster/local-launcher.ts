import { type ChildProcess, spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { installedFile } from "../../shared/installation.js";
import type { JoinTicket } from "../../shared/protocol/messages.js";

const WORKER_SCRIPT = fileURLToPath(installedFile("bin/worker.js"));

/** Starts worker processes on this machine, and sees them out. */
export class LocalLauncher {
  private readonly running = new Map<string, { child: ChildProcess; ended: Promise<void> }>();

  constructor(
    private readonly ticket: JoinTicket,
    private readonly onEnd: (name: string, reason: string) => void,
  ) {}

  get count(): number {
    return this.running.size;
  }

  start(name: string): void {
    // What a likelihood prints goes to stderr, as stdout may be carrying JSON. Descriptor 3 is the lifeline.
    const child = spawn(process.execPath, [WORKER_SCRIPT, name], { stdio: ["pipe", 2, 2, "pipe"] });
    const ended = new Promise<string>((resolve) => {
      child.on("error", (error) => resolve(`it could not be started: ${error.message}`));
      child.on("exit", (code, signal) =>
        resolve(signal ? `it was killed by ${signal}` : `it exited with status ${code}`),
      );
    }).then((reason) => {
      child.stdio?.[3]?.destroy();
      this.running.delete(name);
      this.onEnd(name, reason);
    });
    this.running.set(name, { child, ended });
    child.stdin?.on("error", () => {}).end(JSON.stringify(this.ticket));
  }

  /** Tasks are pure, so a worker has nothing to save. */
  stop(name: string): void {
    this.running.get(name)?.child.kill("SIGKILL");
  }

  async stopAll(): Promise<void> {
    for (const name of this.running.keys()) this.stop(name);
    await Promise.all([...this.running.values()].map(({ ended }) => ended));
  }
}
