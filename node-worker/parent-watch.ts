import { Socket } from "node:net";

/** The file descriptor of the pipe between a worker and the process that started it. */
export const PARENT_PIPE_FD = 3;

/** Kills this process when the pipe to its parent closes. The operating system closes it however the parent dies. */
export function exitWithParent(): void {
  const killSelf = (): boolean => process.kill(process.pid, "SIGKILL");
  new Socket({ fd: PARENT_PIPE_FD, readable: true }).on("error", killSelf).on("close", killSelf).resume();
}
