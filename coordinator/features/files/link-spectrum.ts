// Sets the keywords by which a spectrum names its background and responses.
import { chmodSync, existsSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { InputError, within } from "../../../shared/errors.js";
import { BinaryTable } from "../../../shared/fits/binary-table.js";
import { withKeywords } from "../../../shared/fits/edit.js";
import { readFits } from "../../../shared/fits/file.js";
import { isGzip, MAX_FITS_BYTES, unpack } from "../../../shared/fits/unpack.js";
import { fitsInHeader } from "../../../shared/fits/write.js";
import { readInput } from "../../../shared/loading/files.js";
import type { Notices } from "../../../shared/notices.js";
import { alignBackground, responseRows } from "../../../shared/xray/data/channels.js";
import type { Named } from "../../../shared/xray/data/observation.js";
import { readArf } from "../../../shared/xray/ogip/arf.js";
import { type Pha, readPha, spectrumHdu } from "../../../shared/xray/ogip/pha.js";
import { readRmf } from "../../../shared/xray/ogip/rmf.js";
import { findFile, isNone, readNamed, splitChoice } from "../../input/named-files.js";
import { type Companion, COMPANIONS, findCompanion } from "../../input/observation-files.js";
import { claimFiles, nameFrom } from "../../input/output-paths.js";
import { replaceFile } from "../../store/atomic.js";
import { tryLoading } from "./file-info.js";
import type { KeywordOptions } from "./options.js";
import type { KeywordChange } from "./results.js";

/** The file's name as it was found, once it is clear that it is of its kind and has the spectrum's channels. */
function checkedFile(source: Named<Pha>, key: Companion, name: string, notices: Notices): string {
  if (key === "arf") return readNamed(name, readArf).file;
  if (key === "rmf") {
    const rmf = readNamed(name, readRmf);
    responseRows(source, rmf, notices);
    return rmf.file;
  }
  return alignBackground(
    source,
    readNamed(name, (hdus, choice) => readPha(hdus, { ...choice, role: "background" })),
  ).file;
}

function freeBackupName(path: string): string {
  let name = `${path}.orig`;
  for (let count = 2; existsSync(name); count++) name = `${path}.orig${count}`;
  return name;
}

export function linkSpectrum(name: string, options: KeywordOptions, notices: Notices): KeywordChange {
  const keys = Object.keys(COMPANIONS) as Companion[];
  if (keys.every((key) => options[key] === undefined))
    throw new InputError(
      'nothing is to be set. Give --background, --rmf or --arf; "rookery info" shows the present ones.',
    );
  if (options.inPlace && options.out) throw new InputError("--in-place and --out contradict each other. Give one.");
  const file = findFile(name) ?? name;
  const { path, ...choice } = splitChoice(file);
  const stored = within(file, () => readInput(path, MAX_FITS_BYTES));
  const bytes = within(file, () => unpack(stored));
  const hdus = within(file, () => readFits(bytes));
  const hdu = within(file, () => spectrumHdu(hdus, { ...choice, role: "source" }));
  const source = {
    file,
    sha256: "",
    ...within(file, () => readPha(hdus, { ...choice, row: choice.row ?? 1, role: "source" })),
  };
  const out = options.inPlace ? path : (options.out ?? path.replace(/((\.[^./\\]*)?(\.gz)?)$/, "_linked$1"));

  const keywords: Record<string, string> = {};
  const inputs = [path];
  for (const key of keys) {
    const [keyword, given, named] = [COMPANIONS[key], options[key], source.companions[COMPANIONS[key]]];
    if (given !== undefined && new BinaryTable(hdu).has(keyword))
      throw new InputError(
        `${file} has a ${keyword} column, which a keyword would not replace. Give "${key}" in a fit file instead.`,
      );
    // What the header names already must be found from the copy too.
    const present = named && findCompanion(file, key, named).found;
    const isLost = present && findCompanion(resolve(out), key, named).found !== resolve(present);
    const target =
      given === undefined
        ? isLost
          ? present
          : undefined
        : isNone(given)
          ? "none"
          : checkedFile(source, key, given, notices);
    if (present) inputs.push(present);
    if (target === undefined) continue;
    keywords[keyword] = isNone(target) ? target : nameFrom(dirname(out), target);
    inputs.push(target);
    if (!fitsInHeader(keywords[keyword]))
      throw new InputError(
        `a FITS header cannot hold the name ${keywords[keyword]}. Rename it in plain ASCII, or put it beside the spectrum.`,
      );
  }

  const changed = withKeywords(bytes, hdu, keywords);
  const isPacked = isGzip(stored) && (options.inPlace || /\.(gz|ftz)$/i.test(out));
  const original = options.inPlace ? freeBackupName(path) : undefined;
  claimFiles([original ?? out], inputs, options.overwrite);
  const { mode } = statSync(path);
  const save = (to: string, content: Buffer): void =>
    replaceFile(to, (partial) => {
      writeFileSync(partial, content);
      chmodSync(partial, mode | 0o200);
    });
  if (original) save(original, stored);
  save(original ? realpathSync(out) : out, isPacked ? gzipSync(changed) : changed);
  const { statistic, problems } = tryLoading({ file: out + (file.slice(path.length) || "{1}") });
  if (!statistic) notices.warn(`As it is now, it cannot be fitted: ${problems[0]}`);
  return { file: out, original, keywords };
}
