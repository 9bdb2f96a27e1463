// One coordinator to a run, also across hosts that share a file system. A lock names its holder and ends in a
// counter that the holder keeps raising.
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readFileSync, readlinkSync, rmSync, statSync, writeSync } from "node:fs";
import { hostname } from "node:os";
import { dirname } from "node:path";
import { setTimeout } from "node:timers/promises";
import { InputError } from "../../shared/errors.js";

const BEAT_EVERY_MS = 1000;
/** A lock from another host whose counter stands still for this long was left by a kill. */
export const SILENCE_MS = 15_000;
/** One that was last written this long ago, by clocks that need only roughly agree, is not even watched. */
const LONG_SILENCE_MS = 600_000;
/** Of two processes that find one dead lock, the second may remove the first one's. Each looks again after this. */
const SECOND_LOOK_MS = 50;

export interface Holder {
  readonly pid: number;
  readonly host: string;
  /** What a process number is a number in: a boot of a host, and on Linux a namespace. */
  readonly realm: string;
  readonly startTicks?: string;
}

function orUndefined<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Linux's state letter and start time, which tell a process from a later one with the same number. */
function processStat(pid: number): { state: string; startTicks: string } | undefined {
  const fields = orUndefined(() => readFileSync(`/proc/${pid}/stat`, "utf8").replace(/.*\) /s, "").split(" "));
  return fields && { state: fields[0], startTicks: fields[19] };
}

function ownRealm(): string {
  const boot = orUndefined(() => readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim());
  return boot ? `${boot} ${orUndefined(() => readlinkSync("/proc/self/ns/pid"))}` : hostname();
}

/** Undefined for a holder on another host, of which only its counter can tell. */
export function isAlive({ pid, realm, startTicks }: Holder): boolean | undefined {
  if (realm !== ownRealm()) return undefined;
  const stat = processStat(pid);
  if (stat) return stat.startTicks === startTicks && !"ZX".includes(stat.state);
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

const textOf = (path: string): string | undefined => orUndefined(() => readFileSync(path, "utf8"));

export function holderOf(path: string): Holder | undefined {
  return orUndefined(() => JSON.parse(textOf(path)!.split("\n")[0]) as Holder);
}

/** Resolves once the lock may be removed, and rejects if its holder is alive. */
async function awaitDeath(path: string, onNote: (text: string) => void): Promise<void> {
  const [before, holder] = [textOf(path), holderOf(path)];
  let isHeld = holder && isAlive(holder);
  const age = Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  if (isHeld === undefined && age < LONG_SILENCE_MS) {
    // A lock without a holder is being made this moment, or its maker was killed in that moment.
    const patienceMs = holder ? SILENCE_MS : BEAT_EVERY_MS;
    for (let waitedMs = 0; waitedMs < patienceMs && textOf(path) === before; waitedMs += 100) {
      if (waitedMs === 2 * BEAT_EVERY_MS)
        onNote(`${dirname(path)} was last used on ${holder!.host}. Making sure that its coordinator has ended.`);
      await setTimeout(100);
    }
  }
  const after = textOf(path);
  isHeld ||= after !== undefined && after !== before;
  if (!isHeld) return;
  const { pid, host } = holderOf(path) ?? {};
  throw new InputError(
    `${dirname(path)} is in use by process ${pid} on ${host}. Wait for it to end, stop it, or choose another --out.`,
  );
}

export class Lock {
  private readonly timer: NodeJS.Timeout;
  private isReleased = false;

  private constructor(
    public path: string,
    private readonly descriptor: number,
    private readonly firstLine: string,
  ) {
    let beats = 0;
    const beat = (): unknown => orUndefined(() => writeSync(descriptor, `${++beats}\n`, Buffer.byteLength(firstLine)));
    this.timer = setInterval(beat, BEAT_EVERY_MS).unref();
  }

  /** Undefined if there is a lock already. */
  static create(path: string): Lock | undefined {
    const { pid } = process;
    const holder: Holder = { pid, host: hostname(), realm: ownRealm(), startTicks: processStat(pid)?.startTicks };
    const firstLine = `${JSON.stringify({ ...holder, token: randomUUID() })}\n`;
    let descriptor: number | undefined;
    try {
      descriptor = openSync(path, "wx");
      writeSync(descriptor, firstLine);
      return new Lock(path, descriptor, firstLine);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EEXIST") return undefined;
      if (descriptor !== undefined) {
        closeSync(descriptor);
        rmSync(path, { force: true });
      }
      throw error;
    }
  }

  static async take(path: string, onNote: (text: string) => void): Promise<Lock> {
    for (let isContested = false; ; isContested = true) {
      const lock = Lock.create(path);
      if (lock && isContested) await setTimeout(SECOND_LOOK_MS);
      if (lock && !lock.isTaken) return lock;
      lock?.release();
      await awaitDeath(path, onNote);
      rmSync(path, { force: true });
    }
  }

  /** A holder that was frozen or cut off may have been taken for dead. It asks this before it writes anything. */
  get isTaken(): boolean {
    return textOf(this.path)?.startsWith(this.firstLine) === false;
  }

  release(): void {
    if (this.isReleased) return;
    this.isReleased = true;
    clearInterval(this.timer);
    closeSync(this.descriptor);
    if (!this.isTaken) rmSync(this.path, { force: true });
  }
}
