// What a run's folder holds for going on. Nothing here writes, so it is safe beside a live coordinator.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../shared/errors.js";
import type { JobProgress } from "../../shared/jobs/job.js";
import { Interrupted, type JobReader } from "../../shared/sampling/jobs/job.js";
import { createSampler, PATH_VERSION } from "../../shared/sampling/methods.js";
import { CallBudget, type Sampler } from "../../shared/sampling/sampler.js";
import { JournalReader } from "./journal.js";
import { type JournalEntry, type JournalHeader, JournalledExecutor } from "./journalled-executor.js";
import { holdsCampaign, holdsRun, readJson, RUN_FILES } from "./run-files.js";
import { FORMAT_VERSION, type RunRecord } from "./run-record.js";

export interface OpenJournal {
  readonly header: JournalHeader;
  /** It stands after the header. */
  readonly reader: JournalReader<JournalEntry>;
}

function openAnyJournal(run: string): OpenJournal | undefined {
  let reader: JournalReader<JournalEntry>;
  try {
    reader = new JournalReader(join(run, RUN_FILES.journal));
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code!)) return undefined;
    throw new InputError(`${join(run, RUN_FILES.journal)} cannot be read (${(error as Error).message}).`);
  }
  const header = reader.read() as JournalHeader | undefined;
  if (header?.record) return { header, reader };
  reader.close();
  return undefined;
}

/** Undefined if there is none that this version can replay. */
export function openJournal(run: string): OpenJournal | undefined {
  const journal = openAnyJournal(run);
  if (journal?.header.pathVersion === PATH_VERSION) return journal;
  journal?.reader.close();
  return undefined;
}

export function isOurs(run: string): boolean {
  return [RUN_FILES.record, RUN_FILES.campaign, RUN_FILES.journal].some((name) => existsSync(join(run, name)));
}

/** `info/run.json`, unless a kill came between the start of a new journal and the writing of that file. */
export function readRecord(run: string): RunRecord {
  if (holdsCampaign(run)) throw new InputError(`${run} is a campaign, and not a single run. Choose another folder.`);
  const journal = openAnyJournal(run);
  journal?.reader.close();
  const [written, committed] = [readJson<RunRecord>(join(run, RUN_FILES.record)), journal?.header.record];
  const essence = (record?: RunRecord): string => JSON.stringify([record?.fingerprint, record?.settings]);
  const record = committed && essence(written) !== essence(committed) ? committed : written;
  if (!record) {
    const hint = holdsRun(run)
      ? "To reuse the points of a run of UltraNest's, give --resume resume-similar or --warm-start."
      : "Name the folder that --out made. If the run was killed before it made one, give its command again.";
    throw new InputError(`${run} is not a Rookery run: it has no ${RUN_FILES.record}. ${hint}`);
  }
  const newer = [written, committed].find((own) => own && own.formatVersion !== FORMAT_VERSION);
  if (newer) {
    throw new InputError(
      `${run} has format version ${newer.formatVersion}, and this Rookery reads ${FORMAT_VERSION}. Upgrade Rookery.`,
    );
  }
  return record;
}

/** Serves what was finished, and then has nothing more. */
function exhausted(_job: unknown, _threshold: unknown, { from, finished }: JobProgress): JobReader {
  return {
    next: async () => {
      const chunk = finished.get(from);
      if (!chunk) throw new Interrupted("it has not finished");
      from = chunk.end;
      return chunk;
    },
    close: () => {},
  };
}

/** The run's sampler as far as the journal takes it, without the problem and with no likelihood call. */
export async function replay({ header, reader }: OpenJournal): Promise<Sampler> {
  const nothing = (): void => {};
  const executor = new JournalledExecutor({ open: exhausted }, nothing, reader);
  const sampler = createSampler(
    {
      problem: header.record,
      executor,
      budget: new CallBudget(),
      maxIterations: Infinity,
      maxLoops: Infinity,
      tick: nothing,
      notify: nothing,
      checkpoint: nothing,
      memoize: (work) =>
        executor.recall(() => {
          if (header.record.settings.method === "nested" && header.record.settings.region === "custom")
            throw new Interrupted("it has not finished");
          return work();
        }),
    },
    header.record.settings,
    header.start,
  );
  try {
    await sampler.run();
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
  } finally {
    reader.close();
  }
  return sampler;
}
