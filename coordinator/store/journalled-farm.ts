import { RunError } from "../../shared/errors.js";
import type { Chunk, Farm, Job, JobReader } from "../../shared/sampling/jobs/job.js";
import type { Journal } from "./journal.js";

export interface JournalEntry {
  /** Jobs are numbered as the sampler opens them. */
  readonly job: number;
  /** The job's extent, by which a replay can tell that it is still on the path of the first run. */
  readonly span: readonly [first: number, end: number];
  readonly chunk: Chunk;
}

/**
 * Records each chunk as the sampler reads it. A sampler is a function of its settings and those chunks, so to
 * resume is to run it again from the start and serve it the recorded ones. No sampler has any state to save.
 */
export class JournalledFarm implements Farm {
  /** Likelihood calls that came from the journal. */
  replayedCalls = 0;
  private recorded: JournalEntry | undefined;
  private jobCount = 0;
  /** For each open job, a function that hands what is left of it to the real farm. */
  private readonly waiting = new Set<() => void>();

  constructor(
    private readonly farm: Farm,
    private readonly journal: Journal<JournalEntry>,
  ) {
    this.recorded = journal.read();
  }

  open(job: Job, threshold: () => number | null): JobReader {
    const number = this.jobCount++;
    let position = job.first;
    let reader: JobReader | undefined;
    const goLive = (): void => {
      reader = this.farm.open(job, threshold, position);
    };
    if (this.recorded) this.waiting.add(goLive);
    else goLive();

    return {
      next: async () => {
        if (this.recorded) {
          const chunk = this.replay(this.recorded, number, job);
          position = chunk.end;
          return chunk;
        }
        for (const start of this.waiting) start();
        this.waiting.clear();
        const chunk = await reader!.next();
        // A fault is not recorded, so that a resumed run tries its point again.
        this.journal.append({ job: number, span: [job.first, job.end], chunk: { ...chunk, fault: undefined } });
        return chunk;
      },
      close: () => {
        this.waiting.delete(goLive);
        reader?.close();
      },
    };
  }

  private replay({ job: number, span, chunk }: JournalEntry, wanted: number, job: Job): Chunk {
    if (number !== wanted || span[0] !== job.first || span[1] !== job.end) {
      throw new RunError(
        "The journal does not match the path that the sampler takes now. Resume with the version that began the run.",
      );
    }
    this.recorded = this.journal.read();
    this.replayedCalls += chunk.calls[chunk.calls.length - 1];
    return chunk;
  }
}
