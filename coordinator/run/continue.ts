// Going on with a run that is in a folder: to its end, to tighter goals, or under a changed likelihood.
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../shared/errors.js";
import { isSeries } from "../../shared/sampling/methods.js";
import { RowLayout } from "../../shared/sampling/problem.js";
import { ReferencePoints } from "../../shared/sampling/reference-points.js";
import type { Results } from "../../shared/sampling/results.js";
import type { Start } from "../../shared/sampling/start.js";
import { checkTransform } from "../../shared/sampling/transform-check.js";
import type { WorkerCluster } from "../cluster/worker-cluster.js";
import { unpackChunks } from "../store/chunk-packing.js";
import { pointTable } from "../store/points-file.js";
import { formerPointsOf, readPointTable, readState } from "../store/read-points.js";
import { RunDirectory } from "../store/run-directory.js";
import { readResults, RUN_FILES, toJson } from "../store/run-files.js";
import type { RunRecord } from "../store/run-record.js";
import { isOurs, openJournal, readRecord, replay } from "../store/saved-run.js";
import { changedProblem, revisedOptions } from "./changes.js";
import { checkRequest, newRecord, noteTo, openCluster, resumeModeOf, type RunRequest } from "./request.js";
import { storedResult } from "./result.js";
import { type Finished, Run } from "./run.js";
import { settingOptions, settingsFor } from "./settings.js";

interface Stock {
  /** Rows of the run, to check the problem against. */
  readonly known: Float64Array;
  /** The length of the whole part of a journal that can be replayed. */
  readonly journalBytes?: number;
  readonly results?: Results;
}

async function takeStock(path: string, record: RunRecord): Promise<Stock> {
  const referencePoints = new ReferencePoints(new RowLayout(record).width);
  const journal = openJournal(path);
  const results = journal ? undefined : readResults(path);
  const state = journal ? journal.header.start : results ? undefined : await readState(path);
  if (state?.kind === "tree") referencePoints.see(state.rows);
  if (state?.kind === "chain") referencePoints.see(state.best);
  if (results) {
    const { logl, point, point_untransformed: unit } = results.maximum_likelihood;
    referencePoints.see(Float64Array.from([logl, ...unit, ...point]));
  }
  for (let entry; (entry = journal?.reader.read());)
    for (const { chunk } of "chunks" in entry ? unpackChunks(entry.chunks) : []) referencePoints.see(chunk.rows);
  return { known: referencePoints.rows, journalBytes: journal?.reader.position, results };
}

/** The journal has the latest points. Without one that this version can replay, the HDF5 file does. */
async function latestState(path: string): Promise<Start | undefined> {
  const journal = openJournal(path);
  return journal ? (await replay(journal)).state?.() : readState(path);
}

/** Resume-similar: a new run in the same folder, which is offered the points of the old one. */
async function beginSimilar(request: RunRequest, directory: RunDirectory, earlier?: RunRecord): Promise<void> {
  const { path } = directory;
  const record = newRecord(request, { ...earlier?.options, storage: earlier?.storage, ...definedIn(request.options) });
  const refuse = (why: string): never => {
    throw new InputError(`${path} cannot be resumed as similar: ${why}. Try --warm-start, with another --out.`);
  };
  const results = readResults(path);
  const names =
    earlier?.paramNames ?? results?.paramnames.slice(0, results.maximum_likelihood.point_untransformed.length);
  if (names && names.join("\n") !== record.paramNames.join("\n"))
    refuse(`its parameters are ${names.join(", ")}, and not ${record.paramNames.join(", ")}`);
  if ([record, earlier].some((own) => own && own.settings.method !== "nested"))
    refuse("only nested sampling can reuse points");
  await checkTransform(request.target.problem, record.settings.seed);

  const journal = openJournal(path);
  const offered = journal?.header.start;
  const sampler = journal && (await replay(journal));
  const state = sampler ? sampler.state?.() : await readState(path);
  if (state?.kind === "guess") refuse("it was a warm start, whose points are no draws from the prior");
  const table = sampler ? pointTable(sampler.stored(), new RowLayout(earlier!).width) : await readPointTable(path);
  if (!names && table?.columns !== new RowLayout(record).width + 2)
    refuse("its points do not have this problem's number of parameters");
  const former = table && formerPointsOf(table, record.paramNames.length);
  // The points of the run before, if this one was stopped while it was still taking them over.
  const start = offered?.kind === "former" && offered.logL.length > (former?.logL.length ?? 0) ? offered : former;
  // With the same seed, fresh draws would repeat the random numbers of the old points.
  directory.begin(record, start && { ...start, nextItem: nextStream(offered ?? state) }, false);
  noteTo(request)(`The ${start?.logL.length ?? 0} points of ${path} are reused as far as their order still holds.`);
}

/** Each change of likelihood takes its draws from a stretch of item numbers of its own. */
function nextStream(state?: Start): number {
  const stretch = 2 ** 40;
  return stretch * (1 + Math.floor((state && "nextItem" in state ? (state.nextItem ?? 0) : 0) / stretch));
}

function definedIn<Options extends object>(options: Options): Options {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as Options;
}

/** Brings the folder to where a journal can be replayed. Resolves to that journal's length, or to finished results. */
async function prepare(request: RunRequest, directory: RunDirectory): Promise<number | Results> {
  const { target, options } = request;
  const { path } = directory;
  const isSimilar = resumeModeOf(options) === "resume-similar";
  const begun = (): number => statSync(directory.file("journal")).size;
  if (isSimilar && !isOurs(path)) return beginSimilar(request, directory).then(begun);

  const earlier = readRecord(path);
  const { known, journalBytes, results } = await takeStock(path, earlier);
  const change = await changedProblem(earlier, target, known);
  if (change && isSimilar) return beginSimilar(request, directory, earlier).then(begun);
  if (change) {
    throw new InputError(
      `${path} cannot be resumed, as its data, model or priors have changed: ${change.replace(/\.$/, "")}. ` +
        "Undo that, or reuse the run with --resume resume-similar or --warm-start.",
    );
  }
  if (earlier.settings.method === "nested" && earlier.settings.region === "custom" && !target.problem.region)
    throw new InputError(`${path} used a region of your own. To resume it, give that as the "region" of the problem.`);

  const revised = revisedOptions(path, earlier, target, options);
  const [before, after] = [earlier.options, revised].map((own) => settingsFor(own, target.problem));
  const hasNewGoals = JSON.stringify(before) !== JSON.stringify(after);
  const record: RunRecord = {
    ...earlier,
    ...(hasNewGoals && { options: settingOptions(revised), settings: after }),
    // The inputs may have been moved. A fit that is resumed from the run's own copy is still the same fit.
    ...(resumeModeOf(options) && { origin: target.origin, parts: target.parts, files: target.files }),
    storage: options.storage ?? earlier.storage,
  };
  const isFinished = results && !results.stopped_early && !existsSync(directory.file("journal"));
  if (isFinished && !hasNewGoals && record.storage === earlier.storage) return results;
  if (journalBytes !== undefined && !hasNewGoals) {
    directory.makeFolders();
    const isWritten = [RUN_FILES.record, ...Object.keys(record.files)].every((name) => existsSync(join(path, name)));
    if (!isWritten || readFileSync(directory.file("record"), "utf8") !== toJson(record)) directory.writeRecord(record);
    return journalBytes;
  }
  if (hasNewGoals && isSeries(earlier.settings))
    throw new InputError(`${path} is a series of runs, whose goals cannot be changed. Start a new one.`);
  const state = await latestState(path);
  directory.begin(record, state, true);
  const how = state && state.kind !== "guess" ? "from its saved points" : "from the start, as it has no state to keep";
  noteTo(request)(`${path} ${hasNewGoals ? "has new goals" : "has no journal to replay"}, and goes on ${how}.`);
  return begun();
}

export async function continueRun<Extra extends object>(
  request: RunRequest<Extra>,
  path: string,
): Promise<Finished<Extra>> {
  checkRequest({ ...request, options: { ...request.options, out: path } });
  const directory = await RunDirectory.open(path, noteTo(request));
  let cluster: WorkerCluster | undefined;
  let run: Run<Extra>;
  try {
    const found = await prepare(request, directory);
    if (typeof found !== "number") {
      if (!existsSync(directory.file("report"))) await request.target.afterSave(path, request.options);
      directory.release();
      noteTo(request)(`${path} is finished. To take it further, give a tighter goal such as --min-ess.`);
      const points = async (): ReturnType<Finished<Extra>["points"]> => {
        const state = await readState(path);
        if (state?.kind === "tree") return { rows: state.rows, parents: [...state.parents] };
        throw new InputError(`${path} holds no tree of nested sampling.`);
      };
      return { result: storedResult(found as Results & Extra, path), points };
    }
    cluster = await openCluster(request, path);
    const { header, reader } = openJournal(path)!;
    const saved = { directory, journalBytes: found, recorded: reader, isBlank: false };
    run = new Run(request.target, { ...request, record: readRecord(path), start: header.start, cluster, saved });
  } catch (error) {
    await cluster?.close();
    directory.release();
    throw error;
  }
  return run.execute();
}
