// Inspecting data files, and changing their keywords. The code is loaded on first use.
import { checkOptions } from "../../options/check.js";
import { withNotices } from "../../options/common.js";
import { KEYWORD_OPTIONS, type KeywordOptions } from "./options.js";
import type { FileInfo, KeywordChange } from "./results.js";

/** Describes a FITS file: its kind, its contents, and the other files that its header names. */
export async function fileInfo(file: string): Promise<FileInfo> {
  return (await import("./file-info.js")).describeFile(file);
}

/** Writes a copy of a spectrum with other BACKFILE, RESPFILE or ANCRFILE keywords. */
export async function setKeywords(spectrum: string, options: KeywordOptions): Promise<KeywordChange> {
  const checked = checkOptions(KEYWORD_OPTIONS, options);
  const { linkSpectrum } = await import("./link-spectrum.js");
  return withNotices(checked.onNotice, (notices) => linkSpectrum(spectrum, checked, notices));
}
