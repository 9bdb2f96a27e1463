import { renameSync, writeFileSync } from "node:fs";
import { messageOf } from "../../shared/errors.js";
import type { Outcome } from "../../shared/sampling/results.js";
import type { Start } from "../../shared/sampling/start.js";
import { PARTIAL_SUFFIX, replaceText } from "./atomic.js";
import { ChunkPacker } from "./chunk-packing.js";
import { JournalWriter } from "./journal.js";
import type { JournalItem, JournalEntry } from "./journalled-executor.js";
import { type PointsFile, pointsWriter, type Snapshot, writePointsText } from "./points-file.js";
import type { RunDirectory } from "./run-directory.js";
import { RUN_FILES, toJson } from "./run-files.js";
import type { RunRecord } from "./run-record.js";

const FLUSH_EVERY_MS = 1000;
const MIN_SNAPSHOT_INTERVAL_MS = 30_000;
/**
 * The next HDF5 snapshot is due after this many times the duration of the last, so snapshots cost at most 1 % of a run.
 */
const SNAPSHOT_INTERVAL_FACTOR = 100;
/**
 * A journal is compacted to the sampler's state once it has grown by this much, and by twice the size of the last
 * state.
 */
const COMPACT_BYTES = 2 ** 27;

export interface StoreEvents {
  /** A write has failed. The run can go on. */
  onWriteError(text: string): void;
  /** Another coordinator has taken over the folder's lock. The run must stop. */
  onLockLost(error: unknown): void;
}

/** Writes points.hdf5, and the points as text if the record asks for that. */
export async function writePoints(directory: RunDirectory, content: PointsFile): Promise<void> {
  const write = await pointsWriter();
  const { storage } = content.record;
  directory.checkLockHeld();
  write(directory.file("points"), content);
  if (storage !== "hdf5") writePointsText(directory.file(storage), content);
}

/** Saves a run as it goes: every result within a second in the journal, and the HDF5 file now and then. */
export class RunStore {
  /** The time that the run has spent on saving. */
  checkpointMs = 0;
  private journal?: JournalWriter<JournalEntry>;
  private readonly packer = new ChunkPacker();
  private compactAt: number;
  private flushedAt = performance.now();
  private nextSnapshotAt = performance.now() + MIN_SNAPSHOT_INTERVAL_MS;
  private snapshot?: Promise<void>;

  /** The first `journalBytes` of the journal are valid records. */
  constructor(
    readonly directory: RunDirectory,
    private readonly record: RunRecord,
    journalBytes: number,
    private readonly events: StoreEvents,
  ) {
    this.journal = this.openJournal(journalBytes);
    this.compactAt = COMPACT_BYTES;
  }

  /** Also flushes if that is due. A timer would not be enough, as the next likelihood call may block the event loop. */
  append(item: JournalItem): void {
    const start = performance.now();
    if ("chunk" in item) this.packer.add(item);
    else this.journal?.append(item);
    this.checkpointMs += performance.now() - start;
    if (start - this.flushedAt >= FLUSH_EVERY_MS) this.flush();
  }

  flushIfDue(): void {
    if (performance.now() - this.flushedAt >= FLUSH_EVERY_MS) this.flush();
  }

  flush(): void {
    this.flushedAt = performance.now();
    this.tryWrite(() => {
      this.appendPacked();
      this.journal?.flush();
    });
  }

  /** Replaces a long journal by one that starts from the sampler's `state`. Returns true if it did. */
  compactIfDue(state: () => Start): boolean {
    const { journal } = this;
    if (!journal || journal.length < this.compactAt) return false;
    this.compactAt = 2 * journal.length;
    return this.tryWrite(() => {
      const bytes = this.directory.startJournal(this.record, state());
      this.packer.take();
      this.journal = undefined;
      void journal.close(false);
      this.journal = this.openJournal(bytes);
      this.compactAt = bytes + Math.max(COMPACT_BYTES, 2 * bytes);
    });
  }

  /**
   * Writes status.json for `rookery status`. The file is soon out of date, so it is not synced and failures are
   * ignored.
   */
  writeStatus(status: object): void {
    const path = this.directory.file("status");
    this.tryWrite(() => {
      try {
        writeFileSync(path + PARTIAL_SUFFIX, toJson(status));
        renameSync(path + PARTIAL_SUFFIX, path);
      } catch {
        // The journal's flush reports any trouble with the disk.
      }
    });
  }

  snapshotIfDue(getSnapshot: () => Snapshot): void {
    if (performance.now() >= this.nextSnapshotAt) this.takeSnapshot(getSnapshot);
  }

  /**
   * Writes points.hdf5 once HDF5 has loaded, from what `getSnapshot` gives then. A failure is reported, and the run
   * goes on.
   */
  takeSnapshot(getSnapshot: () => Snapshot): void {
    this.nextSnapshotAt = Infinity;
    this.snapshot = Promise.all([pointsWriter(), this.snapshot]).then(
      ([write]) => {
        const start = performance.now();
        this.tryWrite(() => {
          const content = { ...getSnapshot(), record: this.record };
          if (content.points.rows.length > 0) write(this.directory.file("points"), content);
        });
        const now = performance.now();
        this.nextSnapshotAt = now + Math.max(MIN_SNAPSHOT_INTERVAL_MS, SNAPSHOT_INTERVAL_FACTOR * (now - start));
      },
      (error: unknown) => this.events.onWriteError(messageOf(error)),
    );
  }

  /** Writes all results. The journal is deleted only when the run is complete and all else is on disk. */
  async save(snapshot: Snapshot, outcome: Outcome, timing: object): Promise<void> {
    const { directory, record } = this;
    const { results } = outcome;
    await this.snapshot;
    await writePoints(directory, { ...snapshot, record, results });
    replaceText(directory.file("timing"), toJson(timing));
    directory.writeOutcome(outcome);
    if (results.stopped_early) return;
    await this.closeJournal(false);
    directory.remove([RUN_FILES.status, RUN_FILES.keys, RUN_FILES.join, RUN_FILES.journal]);
  }

  async close(): Promise<void> {
    await this.snapshot;
    const canWrite = this.tryWrite(() => this.directory.remove([RUN_FILES.status]));
    await this.closeJournal(canWrite);
  }

  private appendPacked(): void {
    const chunks = this.packer.take();
    if (chunks.length > 0) this.journal?.append({ chunks });
  }

  private async closeJournal(shouldFlush: boolean): Promise<void> {
    if (shouldFlush) this.appendPacked();
    const { journal } = this;
    this.journal = undefined;
    await journal?.close(shouldFlush);
  }

  private openJournal(validBytes: number): JournalWriter<JournalEntry> {
    const path = this.directory.file("journal");
    return new JournalWriter(path, validBytes, (error) =>
      this.events.onWriteError(
        `${path} could not be written (${messageOf(error)}). New results are held in memory until it can be.`,
      ),
    );
  }

  /**
   * Calls `write` if this process still holds the lock. Reports a lost lock or a failed write, and returns false for
   * either.
   */
  private tryWrite(write: () => void): boolean {
    const start = performance.now();
    let report = this.events.onLockLost;
    try {
      this.directory.checkLockHeld();
      report = (error) => this.events.onWriteError(messageOf(error));
      write();
      return true;
    } catch (error) {
      report(error);
      return false;
    } finally {
      this.checkpointMs += performance.now() - start;
    }
  }
}
