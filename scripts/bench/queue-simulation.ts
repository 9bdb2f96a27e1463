// A discrete-event simulation of a coordinator and its workers. The coordinator reads results in order, and does one
// thing at a time. An item is one draw or one chain, and an epoch is a batch of items that are planned together.
import { Purpose, Rng } from "../../shared/numerics/random.js";

/** Items take their mean time times a log-normal factor of this width. */
const TIME_SCATTER = 0.15;
/** The simulation runs for this many items per worker, or this many planning intervals if that is longer. */
const ITEMS_PER_WORKER = 12;

export interface Schedule {
  /** The items in an epoch. */
  readonly count: number;
  /** How many items may still be unread when the next epoch is planned. */
  readonly lookahead: number;
  readonly itemSeconds: number;
  /** The coordinator's time to hand out one task. */
  readonly taskSeconds: number;
  /** The coordinator's time to send an epoch's job to a worker that does not have it yet. */
  readonly jobSeconds: number;
  /** The coordinator's time to build a region, which it does once in `planEvery` epochs. */
  readonly planSeconds: number;
  readonly planEvery: number;
}

interface Task {
  readonly end: number;
  readonly item: number;
  readonly worker: number;
}

/** Adds a task to a binary min-heap that is ordered by `end`. */
function push(heap: Task[], task: Task): void {
  let at = heap.length;
  while (at > 0) {
    const parent = (at - 1) >> 1;
    if (heap[parent].end <= task.end) break;
    heap[at] = heap[parent];
    at = parent;
  }
  heap[at] = task;
}

function popFirst(heap: Task[]): Task {
  const first = heap[0];
  const last = heap.pop()!;
  let at = 0;
  while (2 * at + 1 < heap.length) {
    let child = 2 * at + 1;
    if (heap[child + 1]?.end < heap[child].end) child++;
    if (heap[child].end >= last.end) break;
    heap[at] = heap[child];
    at = child;
  }
  if (heap.length > 0) heap[at] = last;
  return first;
}

/** The fraction of the time that the workers are busy. The first third of the items is warm-up, and is not counted. */
export function busyShare(workers: number, schedule: Schedule): number {
  const { count, lookahead, itemSeconds, taskSeconds, jobSeconds, planSeconds, planEvery } = schedule;
  const rng = new Rng(1, Purpose.probe);
  const total = Math.ceil(ITEMS_PER_WORKER * Math.max(workers, count * planEvery));
  const isDone = new Uint8Array(2 * total + count + lookahead + workers);
  const lastEpoch = new Int32Array(workers).fill(-1);
  const idle = [...lastEpoch.keys()];
  const running: Task[] = [];
  let clock = 0;
  let warmUpEnd = 0;
  // The numbers of items that have been planned, handed out, and read in order.
  let planned = 0;
  let issued = 0;
  let read = 0;
  for (let finished = 0; finished < total; finished++) {
    while (read >= planned - lookahead) {
      if ((planned / count) % planEvery === 0) clock += planSeconds;
      planned += count;
    }
    for (; idle.length > 0 && issued < planned; issued++) {
      const worker = idle.pop()!;
      const epoch = Math.floor(issued / count);
      clock += taskSeconds + (lastEpoch[worker] === epoch ? 0 : jobSeconds);
      lastEpoch[worker] = epoch;
      const end = clock + itemSeconds * Math.exp(TIME_SCATTER * rng.normal() - TIME_SCATTER ** 2 / 2);
      push(running, { end, item: issued, worker });
    }
    const { end, item, worker } = popFirst(running);
    clock = Math.max(clock, end);
    idle.push(worker);
    isDone[item] = 1;
    while (isDone[read]) read++;
    if (finished === Math.floor(total / 3)) warmUpEnd = clock;
  }
  return ((2 / 3) * total * itemSeconds) / workers / (clock - warmUpEnd);
}
