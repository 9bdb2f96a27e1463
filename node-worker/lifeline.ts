// Ends the worker when the pipe from its parent closes, which the system does however the parent dies.
// It has a thread of its own, so that it works while a likelihood blocks the main one.
import { Socket } from "node:net";
import { workerData } from "node:worker_threads";

const end = (): boolean => process.kill(process.pid, "SIGKILL");
new Socket({ fd: workerData as number, readable: true }).on("error", end).on("close", end).resume();
