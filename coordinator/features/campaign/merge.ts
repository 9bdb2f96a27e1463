// Putting a campaign's parts together.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { InputError } from "../../../shared/errors.js";
import { shellWord } from "../../../shared/shell.js";
import { formatRuns, plural } from "../../../shared/text.js";
import { isFolder } from "../../input/named-files.js";
import type { RunDirectory } from "../../store/run-directory.js";
import { holdsCampaign, partFolders, RUN_FILES } from "../../store/run-files.js";
import { claimFolder, journalOf, partFolder } from "./folder.js";
import { kernelsOf, recordKernels } from "./kernels.js";
import type { CampaignOptions, MergeOptions } from "./options.js";
import { type CampaignRecord, differences, fitsOf, parsePart, readCampaign } from "./record.js";
import type { CampaignResult } from "./results.js";
import { noteTo, save } from "./save.js";
import { checkSourceFiles } from "./source-files.js";
import { openTrials, type Trials } from "./trial-store.js";

const isFinished = (path: string): boolean =>
  holdsCampaign(path) && existsSync(join(path, RUN_FILES.trials)) && !existsSync(join(path, RUN_FILES.journal));

/** Each part looks once it has finished, so the last one finds all. If two do, one merge is refused, and that is fine. */
export async function mergeIfLast(
  path: string,
  record: CampaignRecord,
  options: Partial<CampaignOptions>,
): Promise<CampaignResult | undefined> {
  const [{ part }, out] = [record.options, join(path, "..", "..")];
  if (part === undefined || resolve(partFolder(out, part)) !== resolve(path)) return undefined;
  const [, count] = parsePart(part);
  const parts = Array.from({ length: count }, (_, i) => partFolder(out, `${i + 1}/${count}`));
  try {
    if (parts.every(isFinished)) return await mergeParts(parts, { ...options, out });
    noteTo(options)(`Part ${part} is finished. The last part to end merges all into ${out}.`);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    noteTo(options)(`The parts were not merged here: ${error.message}`);
  }
  return undefined;
}

/** `given` is the folder that holds parts/, or the parts themselves. */
export async function mergeParts(given: readonly string[], options: MergeOptions): Promise<CampaignResult> {
  const inside = given.length === 1 && isFolder(join(given[0], "parts")) ? join(given[0], "parts") : undefined;
  const paths = inside ? partFolders(given[0]) : given;
  const { out = inside && given[0] } = options;
  if (paths.length === 0) throw new InputError(`${inside} holds no part yet. Run them with --part.`);
  const records = paths.map(readCampaign);
  const seen = new Set<number>();
  const [, count] = parsePart(records[0].options.part);
  records.forEach((own, i) => {
    const [index, of] = parsePart(own.options.part);
    const change =
      of === count ? differences(records[0], own, "part") : `it is one of ${of} parts, and not of ${count}`;
    if (own.options.part === undefined) throw new InputError(`${paths[i]} is a whole campaign, and no part of one.`);
    if (change) throw new InputError(`${paths[i]} is not of the same campaign as ${paths[0]}: ${change}.`);
    if (seen.has(index)) throw new InputError(`part ${index} is given twice. Keep one.`);
    seen.add(index);
  });
  const absent = Array.from({ length: count }, (_, i) => i + 1).filter((index) => !seen.has(index));
  if (absent.length > 0)
    throw new InputError(`of the ${count} parts, these are missing: ${formatRuns(absent)}. Run them with --part.`);
  if (out === undefined) throw new InputError("name the merged campaign's folder with --out.");
  if (paths.some((path) => resolve(path) === resolve(out)))
    throw new InputError(`${out} is one of the parts. Choose another --out.`);

  const record = { ...records[0], options: { ...records[0].options, part: undefined } };
  const parts: Trials[] = [];
  let directory: RunDirectory | undefined;
  try {
    for (const [i, path] of paths.entries()) {
      parts.push(await openTrials(path, records[i]));
      const left = fitsOf(records[i]).filter((fit) => !parts[i].rows.has(fit)).length;
      if (left > 0)
        throw new InputError(
          `${path} lacks ${plural(left, "fit")}. Finish it with "rookery resume ${shellWord(path)}".`,
        );
    }
    checkSourceFiles(
      out,
      record,
      parts.flatMap(({ rows }) => [...rows.values()]),
    );
    directory = await claimFolder(
      out,
      record,
      { overwrite: options.overwrite, resume: !options.overwrite },
      noteTo(options),
    );
    const troubles: unknown[] = [];
    await journalOf(
      directory,
      parts.map((own) => ({ ...own, journalBytes: undefined })),
      (error) => troubles.push(error),
    ).close(true);
    if (troubles.length > 0) throw troubles[0];
    recordKernels(directory, paths.flatMap(kernelsOf));
    return await save(directory, record, options);
  } finally {
    directory?.release();
    for (const own of parts) own.close();
  }
}
