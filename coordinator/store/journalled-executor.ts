import { RunError } from "../../shared/errors.js";
import type { Job, JobProgress } from "../../shared/jobs/job.js";
import type { Chunk, JobExecutor, JobReader } from "../../shared/sampling/jobs/job.js";
import type { Start } from "../../shared/sampling/start.js";
import { type RecordedChunk, unpackChunks } from "./chunk-packing.js";
import type { RunRecord } from "./run-record.js";

/** The first record of a journal. It outranks `info/run.json`, so that one rename begins a run or changes its goals. */
export interface JournalHeader {
  readonly record: RunRecord;
  readonly pathVersion: number;
  readonly start?: Start;
}

/** Recalled values are numbered as the sampler asks for them. */
interface Recalled {
  readonly recall: number;
  readonly value: unknown;
}

export type JournalEntry = Recalled | { readonly chunks: Float64Array };
export type Finding = Recalled | RecordedChunk;

interface LiveExecutor {
  open(job: Job, threshold: () => number | null, progress: JobProgress): JobReader;
}

/**
 * Records each chunk as soon as it is finished. A sampler is a function of its start, its settings and those chunks,
 * so to resume is to run it again and serve it the recorded ones.
 */
export class JournalledExecutor implements JobExecutor {
  /** Likelihood calls that came from the journal. */
  replayedCalls = 0;
  private jobCount = 0;
  private recallCount = 0;
  /** What has been read ahead of need, by job and by first item. */
  private readonly chunks = new Map<number, { span: RecordedChunk["span"]; finished: Map<number, Chunk> }>();
  private readonly values = new Map<number, unknown>();
  /** For each open job, a function that hands what is left of it to the real farm. */
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly executor: LiveExecutor,
    private readonly append: (finding: Finding) => void,
    private recorded?: { read(): JournalEntry | undefined },
  ) {}

  get isReplaying(): boolean {
    return this.recorded !== undefined;
  }

  /** For a journal that starts again from the sampler's present state. */
  renumber(): void {
    this.jobCount = this.recallCount = 0;
  }

  recall<Value>(work: () => Value): Value {
    const number = this.recallCount++;
    while (!this.values.has(number) && this.readOn());
    const isKnown = this.values.has(number);
    const value = isKnown ? (this.values.get(number) as Value) : work();
    if (isKnown) this.values.delete(number);
    else this.append({ recall: number, value });
    return value;
  }

  open(job: Job, threshold: () => number | null): JobReader {
    const number = this.jobCount++;
    const span = [job.first, job.end] as const;
    let position = job.first;
    let reader: JobReader | undefined;
    const goLive = (): void => {
      reader = this.executor.open(job, threshold, {
        from: position,
        finished: this.finishedOf(number, job) ?? new Map(),
        onFinished: (first, chunk) => {
          if (chunk.end > first) this.append({ job: number, span, first, chunk });
        },
      });
    };
    if (this.recorded || this.waiting.size > 0) this.waiting.add(goLive);
    else goLive();

    return {
      next: () => {
        if (reader) return reader.next();
        while (!this.chunks.get(number)?.finished.has(position) && this.readOn());
        const finished = this.finishedOf(number, job);
        const chunk = finished?.get(position);
        if (chunk) {
          finished!.delete(position);
          position = chunk.end;
          return Promise.resolve(chunk);
        }
        for (const start of this.waiting) start();
        this.waiting.clear();
        return reader!.next();
      },
      close: () => {
        this.waiting.delete(goLive);
        this.chunks.delete(number);
        reader?.close();
      },
    };
  }

  private finishedOf(number: number, job: Job): Map<number, Chunk> | undefined {
    const known = this.chunks.get(number);
    if (!known || (known.span[0] === job.first && known.span[1] === job.end)) return known?.finished;
    throw new RunError(
      "The journal does not match the path that the sampler takes now. Resume with the versions of Rookery and Node " +
        "that began the run, or delete results/journal to go on from results/points.hdf5.",
    );
  }

  /** False at the journal's end. */
  private readOn(): boolean {
    const entry = this.recorded?.read();
    if (!entry) {
      this.recorded = undefined;
    } else if ("recall" in entry) {
      this.values.set(entry.recall, entry.value);
    } else {
      for (const { job, span, first, chunk } of unpackChunks(entry.chunks)) {
        if (!this.chunks.has(job)) this.chunks.set(job, { span, finished: new Map() });
        this.chunks.get(job)!.finished.set(first, chunk);
        this.replayedCalls += chunk.calls[chunk.calls.length - 1];
      }
    }
    return entry !== undefined;
  }
}
