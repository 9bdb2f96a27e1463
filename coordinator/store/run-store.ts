import { rmSync } from "node:fs";
import { messageOf } from "../../shared/errors.js";
import type { StoredPoints } from "../../shared/sampling/sampler.js";
import type { Outcome } from "../../shared/sampling/results.js";
import { replaceText } from "./atomic.js";
import { Journal } from "./journal.js";
import type { JournalEntry } from "./journalled-farm.js";
import { pointsWriter } from "./points-file.js";
import { type RunDirectory, toJson } from "./run-directory.js";

const FIRST_SNAPSHOT_MS = 30_000;
/** Each snapshot waits this many times as long as the last one took, so that they cost a fixed share of the run. */
const SNAPSHOT_PATIENCE = 100;

/** Saves a run as it goes: every result at once in the journal, and the HDF5 file now and then, never in place. */
export class RunStore {
  readonly journal: Journal<JournalEntry>;
  private nextSnapshotAt = performance.now() + FIRST_SNAPSHOT_MS;
  private snapshot?: Promise<void>;

  /** `texts` go into the HDF5 file too, so that it holds the whole run. */
  constructor(
    readonly directory: RunDirectory,
    private readonly texts: Readonly<Record<string, string>>,
    private readonly onTrouble: (text: string) => void,
  ) {
    this.journal = new Journal(directory.file("journal"), onTrouble);
  }

  snapshotIfDue(current: () => { points: StoredPoints; calls: number }): void {
    if (performance.now() >= this.nextSnapshotAt) this.takeSnapshot(current);
  }

  /** It is written once HDF5 has loaded, from what `current` gives then. A failure is reported, and ends nothing. */
  takeSnapshot(current: () => { points: StoredPoints; calls: number }): void {
    this.nextSnapshotAt = Infinity;
    let start = performance.now();
    this.snapshot = Promise.all([pointsWriter(), this.snapshot])
      .then(([write]) => {
        start = performance.now();
        const content = { ...current(), record: this.directory.record, texts: this.texts };
        if (content.points.rows.length > 0) write(this.directory.file("points"), content);
      })
      .catch((error: unknown) => this.onTrouble(messageOf(error)))
      .finally(() => {
        this.nextSnapshotAt =
          performance.now() + Math.max(FIRST_SNAPSHOT_MS, SNAPSHOT_PATIENCE * (performance.now() - start));
      });
  }

  /** The journal is deleted only when the run is complete and all else is on disk. */
  async save(points: StoredPoints, outcome: Outcome, timing: object): Promise<void> {
    const { directory } = this;
    const { results } = outcome;
    await this.snapshot;
    const texts = { ...this.texts, results: JSON.stringify(results) };
    (await pointsWriter())(directory.file("points"), { points, calls: results.ncall, record: directory.record, texts });
    replaceText(directory.file("timing"), toJson(timing));
    directory.writeOutcome(outcome);
    if (!results.stopped_early) {
      this.journal.close(false);
      rmSync(directory.file("journal"));
    }
  }

  async close(): Promise<void> {
    await this.snapshot;
    this.journal.close(true);
    this.directory.release();
  }
}
