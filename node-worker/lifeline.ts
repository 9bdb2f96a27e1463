import { Socket } from "node:net";

/** A child's pipe to its parent. */
export const LIFELINE = 3;

/** Ends the process when the pipe closes, which the system does however the parent dies. */
export function holdLifeline(): void {
  const end = (): boolean => process.kill(process.pid, "SIGKILL");
  new Socket({ fd: LIFELINE, readable: true }).on("error", end).on("close", end).resume();
}
