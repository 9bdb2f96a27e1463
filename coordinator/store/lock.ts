import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { dirname } from "node:path";
import { InputError } from "../../shared/errors.js";

function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Keeps a second coordinator out of a run. The lock of a process that died on this machine is taken over. */
export function takeLock(path: string): () => void {
  for (;;) {
    try {
      writeFileSync(path, `${process.pid} ${hostname()}`, { flag: "wx" });
      return () => rmSync(path, { force: true });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    }
    const [pid, host] = readFileSync(path, "utf8").split(" ");
    if (host !== hostname() || isAlive(Number(pid))) {
      throw new InputError(
        `${dirname(path)} is in use by process ${pid} on ${host}. If that has ended, delete ${path}.`,
      );
    }
    rmSync(path, { force: true });
  }
}
