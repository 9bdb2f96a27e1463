// Sets the keywords by which a spectrum names its background and responses.
import { chmodSync, constants, existsSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { InputError, withErrorPrefix } from "../../../shared/errors.js";
import { BinaryTable } from "../../../shared/fits/binary-table.js";
import { withKeywords } from "../../../shared/fits/edit.js";
import { readFits } from "../../../shared/fits/file.js";
import { isGzip, MAX_FITS_BYTES, unpack } from "../../../shared/fits/unpack.js";
import { fitsInHeader } from "../../../shared/fits/write.js";
import { readInput } from "../../../shared/loading/files.js";
import type { Notices } from "../../../shared/notices.js";
import { alignBackground, responseRows } from "../../../shared/xray/data/channels.js";
import type { FromFile } from "../../../shared/xray/data/observation.js";
import { readArf } from "../../../shared/xray/ogip/arf.js";
import { type Pha, readPha, spectrumHdu } from "../../../shared/xray/ogip/pha.js";
import { readRmf } from "../../../shared/xray/ogip/rmf.js";
import { findFile, isNone, readFitsFile, splitFilePart } from "../../input/named-files.js";
import { type Companion, COMPANIONS, findCompanion } from "../../input/observation-files.js";
import { prepareOutputFiles, pathForHeader } from "../../input/output-paths.js";
import { replaceFile } from "../../store/atomic.js";
import { tryLoading } from "./file-info.js";
import type { KeywordOptions } from "./options.js";
import type { KeywordChange } from "./results.js";

/** Checks that `name` is a file of the kind `key`, and that a response or background has the spectrum's channels. Returns its path. */
function checkCompanion(source: FromFile<Pha>, key: Companion, name: string, notices: Notices): string {
  if (key === "arf") return readFitsFile(name, (hdus, choice) => readArf(hdus, choice, source.typeTwo)).file;
  if (key === "rmf") {
    const rmf = readFitsFile(name, readRmf);
    responseRows(source, rmf, notices);
    return rmf.file;
  }
  return alignBackground(
    source,
    readFitsFile(name, (hdus, choice) => readPha(hdus, { ...choice, role: "background", source: source.typeTwo })),
  ).file;
}

/** The first of PATH.orig, PATH.orig2, … that does not exist. */
function unusedBackupName(path: string): string {
  let name = `${path}.orig`;
  for (let count = 2; existsSync(name); count++) name = `${path}.orig${count}`;
  return name;
}

export function linkSpectrum(name: string, options: KeywordOptions, notices: Notices): KeywordChange {
  const keys = Object.keys(COMPANIONS) as Companion[];
  if (keys.every((key) => options[key] === undefined))
    throw new InputError(
      'there is no keyword to set. Give --background, --rmf or --arf; "rookery info" shows the current values.',
    );
  if (options.inPlace && options.out) throw new InputError("--in-place and --out contradict each other. Give one.");
  const file = findFile(name) ?? name;
  const { path, ...choice } = splitFilePart(file);
  const bytesOnDisk = withErrorPrefix(file, () => readInput(path, MAX_FITS_BYTES));
  const bytes = withErrorPrefix(file, () => unpack(bytesOnDisk));
  const hdus = withErrorPrefix(file, () => readFits(bytes));
  const hdu = withErrorPrefix(file, () => spectrumHdu(hdus, { ...choice, role: "source" }));
  const source = {
    file,
    sha256: "",
    ...withErrorPrefix(file, () => readPha(hdus, { ...choice, row: choice.row ?? 1, role: "source" })),
  };
  const out = options.inPlace ? path : (options.out ?? path.replace(/((\.[^./\\]*)?(\.gz)?)$/, "_linked$1"));

  const keywords: Record<string, string> = {};
  const inputs = [path];
  for (const key of keys) {
    const keyword = COMPANIONS[key];
    const requested = options[key];
    const inHeader = source.companions[keyword];
    if (requested !== undefined && new BinaryTable(hdu).has(keyword))
      throw new InputError(
        `${file} has a ${keyword} column, which a keyword would not replace. Give "${key}" in a fit file instead.`,
      );
    const currentFile = inHeader && findCompanion(file, key, inHeader).found;
    let target: string | undefined;
    if (requested !== undefined) {
      target = isNone(requested) ? "none" : checkCompanion(source, key, requested, notices);
    } else if (currentFile && findCompanion(resolve(out), key, inHeader).found !== resolve(currentFile)) {
      // The keyword's present value would not lead from the copy's folder to the same file, so it is rewritten.
      target = currentFile;
    }
    if (currentFile) inputs.push(currentFile);
    if (target === undefined) continue;
    keywords[keyword] = isNone(target) ? target : pathForHeader(dirname(out), target);
    inputs.push(target);
    if (!fitsInHeader(keywords[keyword]))
      throw new InputError(
        `a FITS header cannot hold the name ${keywords[keyword]}. Rename it in plain ASCII, or put it beside the spectrum.`,
      );
  }

  const editedBytes = withKeywords(bytes, hdu, keywords);
  const isCompressed = isGzip(bytesOnDisk) && (options.inPlace || /\.(gz|ftz)$/i.test(out));
  const original = options.inPlace ? unusedBackupName(path) : undefined;
  prepareOutputFiles([original ?? out], inputs, options.overwrite);
  const { mode } = statSync(path);
  const save = (destination: string, content: Buffer): void =>
    replaceFile(destination, (partial) => {
      writeFileSync(partial, content);
      chmodSync(partial, mode | constants.S_IWUSR);
    });
  if (original) save(original, bytesOnDisk);
  save(original ? realpathSync(out) : out, isCompressed ? gzipSync(editedBytes) : editedBytes);
  const { statistic, problems } = tryLoading({ file: out + (file.slice(path.length) || "{1}") });
  if (!statistic) notices.warn(`${out} cannot be fitted yet: ${problems[0]}`);
  return { file: out, original, keywords };
}
