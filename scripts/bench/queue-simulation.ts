// A coordinator and its workers as a queue of events. It reads results in order, and does one thing at a time.
import { Purpose, Rng } from "../../shared/numerics/random.js";

/** Items take their mean time times a log-normal factor of this width. */
const TIME_SCATTER = 0.15;
/** The items that are simulated: this many for each worker, and at least this many plans. */
const LENGTH = 12;

export interface Schedule {
  /** Items in an epoch, and how many may be unread when the next is planned. */
  readonly count: number;
  readonly lookahead: number;
  readonly itemSeconds: number;
  /** The coordinator's costs: of a task, of sending a job to a worker, and of planning every so many epochs. */
  readonly taskSeconds: number;
  readonly jobSeconds: number;
  readonly planSeconds: number;
  readonly planEvery: number;
}

interface Task {
  readonly end: number;
  readonly item: number;
  readonly worker: number;
}

/** Into a binary heap by `end`. */
function push(heap: Task[], task: Task): void {
  let at = heap.length;
  for (; at > 0 && heap[(at - 1) >> 1].end > task.end; at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
  heap[at] = task;
}

function popFirst(heap: Task[]): Task {
  const [first, last] = [heap[0], heap.pop()!];
  let at = 0;
  for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (heap[child + 1]?.end < heap[child].end) child++;
    if (heap[child].end >= last.end) break;
    heap[at] = heap[child];
  }
  if (heap.length > 0) heap[at] = last;
  return first;
}

/** The share of their time in which workers are at work, once the first third of the items is done. */
export function busyShare(workers: number, schedule: Schedule): number {
  const { count, lookahead, itemSeconds, taskSeconds, jobSeconds, planSeconds, planEvery } = schedule;
  const rng = new Rng(1, Purpose.probe);
  const total = Math.ceil(LENGTH * Math.max(workers, count * planEvery));
  const isDone = new Uint8Array(2 * total + count + lookahead + workers);
  const lastEpoch = new Int32Array(workers).fill(-1);
  const idle = [...lastEpoch.keys()];
  const underWay: Task[] = [];
  let [clock, planned, issued, read, finished, warmAt] = [0, 0, 0, 0, 0, 0];
  for (; finished < total; finished++) {
    for (; read >= planned - lookahead; planned += count) if ((planned / count) % planEvery === 0) clock += planSeconds;
    for (; idle.length > 0 && issued < planned; issued++) {
      const [worker, epoch] = [idle.pop()!, Math.floor(issued / count)];
      clock += taskSeconds + (lastEpoch[worker] === epoch ? 0 : jobSeconds);
      lastEpoch[worker] = epoch;
      const end = clock + itemSeconds * Math.exp(TIME_SCATTER * rng.normal() - TIME_SCATTER ** 2 / 2);
      push(underWay, { end, item: issued, worker });
    }
    const { end, item, worker } = popFirst(underWay);
    clock = Math.max(clock, end);
    idle.push(worker);
    for (isDone[item] = 1; isDone[read];) read++;
    if (finished === Math.floor(total / 3)) warmAt = clock;
  }
  return ((2 / 3) * total * itemSeconds) / workers / (clock - warmAt);
}
