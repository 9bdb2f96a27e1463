import { renameSync, writeFileSync } from "node:fs";
import { messageOf } from "../../shared/errors.js";
import type { Outcome } from "../../shared/sampling/results.js";
import type { Start } from "../../shared/sampling/start.js";
import { PARTIAL_SUFFIX, replaceText } from "./atomic.js";
import { ChunkPacker } from "./chunk-packing.js";
import { JournalWriter } from "./journal.js";
import type { Finding, JournalEntry } from "./journalled-executor.js";
import { type PointsFile, pointsWriter, writePointsText } from "./points-file.js";
import type { RunDirectory } from "./run-directory.js";
import { RUN_FILES, toJson } from "./run-files.js";
import type { RunRecord } from "./run-record.js";

const FLUSH_EVERY_MS = 1000;
const FIRST_SNAPSHOT_MS = 30_000;
/** Each snapshot waits this many times as long as the last one took, so that they cost a fixed share of the run. */
const SNAPSHOT_PATIENCE = 100;
/** A journal is started again from the sampler's state when it has grown by this much, and by more than that state. */
const COMPACT_BYTES = 2 ** 27;

export type Snapshot = Omit<PointsFile, "record" | "results">;

export interface StoreEvents {
  onTrouble(text: string): void;
  /** The folder is no longer this run's. */
  onEviction(error: unknown): void;
}

/** Saves a run as it goes: every result within a second in the journal, and the HDF5 file now and then. */
export class RunStore {
  /** The time that all this has taken from the run. */
  checkpointMs = 0;
  private journal?: JournalWriter<JournalEntry>;
  private readonly packer = new ChunkPacker();
  private compactAt: number;
  private flushedAt = performance.now();
  private nextSnapshotAt = performance.now() + FIRST_SNAPSHOT_MS;
  private snapshot?: Promise<void>;

  /** The first `journalBytes` of the journal are whole. */
  constructor(
    readonly directory: RunDirectory,
    private readonly record: RunRecord,
    journalBytes: number,
    private readonly events: StoreEvents,
  ) {
    this.journal = this.openJournal(journalBytes);
    this.compactAt = COMPACT_BYTES;
  }

  /** The likelihood may block all timers next, so a flush that is due cannot be left to one. */
  append(finding: Finding): void {
    const start = performance.now();
    if ("chunk" in finding) this.packer.add(finding);
    else this.journal?.append(finding);
    this.checkpointMs += performance.now() - start;
    if (start - this.flushedAt >= FLUSH_EVERY_MS) this.flush();
  }

  flushIfDue(): void {
    if (performance.now() - this.flushedAt >= FLUSH_EVERY_MS) this.flush();
  }

  flush(): void {
    this.flushedAt = performance.now();
    this.attempt(() => {
      this.appendPacked();
      this.journal?.flush();
    });
  }

  /** True if the journal now starts from `state`. */
  compactIfDue(state: () => Start): boolean {
    const { journal } = this;
    if (!journal || journal.length < this.compactAt) return false;
    this.compactAt = 2 * journal.length;
    return this.attempt(() => {
      const bytes = this.directory.startJournal(this.record, state());
      this.packer.take();
      this.journal = undefined;
      void journal.close(false);
      this.journal = this.openJournal(bytes);
      this.compactAt = bytes + Math.max(COMPACT_BYTES, 2 * bytes);
    });
  }

  /** For `rookery status`. It is soon out of date anyway, so it is not synced, and a failure is not told. */
  writeStatus(status: object): void {
    const path = this.directory.file("status");
    this.attempt(() => {
      try {
        writeFileSync(path + PARTIAL_SUFFIX, toJson(status));
        renameSync(path + PARTIAL_SUFFIX, path);
      } catch {
        // The journal's flush tells of any trouble with the disk.
      }
    });
  }

  snapshotIfDue(current: () => Snapshot): void {
    if (performance.now() >= this.nextSnapshotAt) this.takeSnapshot(current);
  }

  /** It is written once HDF5 has loaded, from what `current` gives then. A failure is reported, and ends nothing. */
  takeSnapshot(current: () => Snapshot): void {
    this.nextSnapshotAt = Infinity;
    this.snapshot = Promise.all([pointsWriter(), this.snapshot]).then(
      ([write]) => {
        const start = performance.now();
        this.attempt(() => {
          const content = { ...current(), record: this.record };
          if (content.points.rows.length > 0) write(this.directory.file("points"), content);
        });
        const now = performance.now();
        this.nextSnapshotAt = now + Math.max(FIRST_SNAPSHOT_MS, SNAPSHOT_PATIENCE * (now - start));
      },
      (error: unknown) => this.events.onTrouble(messageOf(error)),
    );
  }

  /** The journal is deleted only when the run is complete and all else is on disk. */
  async save(snapshot: Snapshot, outcome: Outcome, timing: object): Promise<void> {
    const { directory, record } = this;
    const { results } = outcome;
    const [write] = await Promise.all([pointsWriter(), this.snapshot]);
    directory.checkStillOurs();
    const content = { ...snapshot, record, results };
    write(directory.file("points"), content);
    if (record.storage !== "hdf5") writePointsText(directory.file(record.storage), content);
    replaceText(directory.file("timing"), toJson(timing));
    directory.writeOutcome(outcome);
    if (results.stopped_early) return;
    await this.closeJournal(false);
    directory.remove([RUN_FILES.status, RUN_FILES.keys, RUN_FILES.join, RUN_FILES.journal]);
  }

  async close(): Promise<void> {
    await this.snapshot;
    await this.closeJournal(this.attempt(() => this.directory.remove([RUN_FILES.status])));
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

  private openJournal(wholeBytes: number): JournalWriter<JournalEntry> {
    const path = this.directory.file("journal");
    return new JournalWriter(path, wholeBytes, (error) =>
      this.events.onTrouble(
        `${path} could not be written (${messageOf(error)}). New results are held in memory until it can be.`,
      ),
    );
  }

  /** Writes, if the folder is still ours. False if that failed. */
  private attempt(write: () => void): boolean {
    const start = performance.now();
    let report = this.events.onEviction;
    try {
      this.directory.checkStillOurs();
      report = (error) => this.events.onTrouble(messageOf(error));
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
