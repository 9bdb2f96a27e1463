// What each column of a catalogue's table means. One that means nothing to the fit is copied to the results.
import { InputError } from "../../../../shared/errors.js";
import type { Notices } from "../../../../shared/notices.js";
import { isMisspelling, suggest } from "../../../../shared/text.js";
import { lookUpModel, MODELS } from "../../../../shared/xray/models/catalogue.js";
import { findSlot } from "../../../../shared/xray/parameters.js";

export const COMPANION_COLUMNS = ["rmf", "arf", "background"];
export const FILE_COLUMNS = ["file", ...COMPANION_COLUMNS];
const ENTRY_COLUMNS = [...FILE_COLUMNS, "range", "ignore", "grouping", "quality", "statistic"];
export const BUILT_IN_COLUMNS = ["name", ...ENTRY_COLUMNS, "redshift", "distance"];
const SYNONYMS: Readonly<Record<string, string>> = {
  spectrum: "file",
  filename: "file",
  pha: "file",
  path: "file",
  id: "name",
  source: "name",
  z: "redshift",
  bkg: "background",
};
/** Words that suggest a column, but do not settle that it is meant. They are written as `simplified` gives them. */
const RELATED_WORDS: Readonly<Record<string, readonly string[]>> = {
  redshift: ["z", "zspec", "zphot", "specz", "photoz", "zbest", "zsp", "zph"],
  distance: ["dist", "dl", "mpc"],
  background: ["bkg", "bg", "bgd", "back", "backfile", "bkgfile"],
  rmf: ["response", "resp", "respfile", "rsp", "rmffile"],
  arf: ["ancrfile", "arffile"],
  range: ["band", "emin", "emax", "elo", "ehi"],
  grouping: ["group", "binning"],
  statistic: ["stat"],
  phoindex: ["gamma", "index", "photonindex"],
  nh: ["nhgal", "galnh", "lognh"],
};

export interface Column {
  /** As the table has it. */
  readonly heading: string;
  /** A built-in key or a parameter's full name. Missing if the column means nothing to the fit. */
  readonly meaning?: string;
  /** From brackets in the heading, or from a row of units. */
  readonly unit?: string;
  /** Whether it is copied to the results. */
  readonly isKept: boolean;
}

const simplified = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
const lastPart = (name: string): string => name.slice(name.lastIndexOf(".") + 1);

export function builtInColumn(name: string): string | undefined {
  const lower = name.toLowerCase();
  return Object.hasOwn(SYNONYMS, lower) ? SYNONYMS[lower] : BUILT_IN_COLUMNS.find((column) => column === lower);
}

function splitUnit(heading: string): { name: string; unit?: string } {
  const [, name = heading, unit] =
    /^(.+?)\s*[([](.*)[)\]]$/.exec(heading) ?? /^(distance)[\s_/]+([kmg]?pc)$/i.exec(heading) ?? [];
  return { name, unit };
}

/** Spaces and punctuation do not count, so "File name" and "N_H" have meanings. */
function meaningOf(name: string, parameters: readonly string[]): string | undefined {
  const builtIn = builtInColumn(simplified(name));
  if (builtIn) return builtIn;
  const spelling = [...parameters, ...parameters.map(lastPart)].find((known) => simplified(known) === simplified(name));
  try {
    return parameters[findSlot(spelling ?? name, parameters)];
  } catch (error) {
    if (!(error as Error).message.startsWith("unknown")) throw error;
    return undefined;
  }
}

export const isMeaningful = (heading: string, parameters: readonly string[]): boolean =>
  meaningOf(splitUnit(heading).name, parameters) !== undefined;

/** `open` are the built-in columns and parameters that no column gives. Leaving one of them out would change the fit. */
function checkNotMisspelt(heading: string, open: readonly string[], parameters: readonly string[]): void {
  const { name } = splitUnit(heading);
  const written = simplified(name);
  const intended = open.find(
    (known) => known !== "name" && [known, lastPart(known)].some((form) => isMisspelling(written, simplified(form))),
  );
  const isOfAnotherModel = /^\w+\.\w+$/.test(name) && lookUpModel(name.split(".")[0]) !== undefined;
  if (intended === undefined && !isOfAnotherModel) return;
  const advice = intended ? `Did you mean "${intended}"?` : suggest(name, parameters);
  throw new InputError(`unknown column "${heading}". ${advice} To copy it to the results, add --keep "${heading}".`);
}

/** Says why the user may expect a column to affect the fit, such as z_spec or distance_err. */
function doubtAbout(heading: string, open: readonly string[], given: readonly string[]): string | undefined {
  const { name } = splitUnit(heading);
  const words = [simplified(name), ...name.split(/[^\p{L}\p{N}]+/u).map(simplified)];
  const isSuggested = (known: string): boolean => {
    const word = simplified(lastPart(known));
    return (
      known !== "name" &&
      known !== "file" &&
      [word, ...(RELATED_WORDS[word] ?? [])].some((form) => words.includes(form))
    );
  };
  const isError = words.some((word) => /^(e|err|errors?|unc|lo|hi|min|max)$/.test(word));
  const withErrors = isError && given.find(isSuggested);
  if (withErrors) return `To use errors of ${withErrors}, write them in its own cells, as in "15.1 +0.5 -0.3".`;
  const intended = open.find(isSuggested);
  if (intended) return `If it should set ${intended}, give it that name.`;
  const isParameter = MODELS.some((model) => model.parameters.some((known) => known.name === name && name.length > 1));
  return isParameter ? "The model has no such parameter." : undefined;
}

/** The headings that `--keep` names, in its order. */
export function keptHeadings(headings: readonly string[], keep: readonly string[]): string[] {
  return keep
    .flatMap((list) => (headings.includes(list) ? list : list.split(",")))
    .map((name) => {
      const isNamed = (spelling: string): boolean => spelling.toLowerCase() === name.trim().toLowerCase();
      const heading = headings.find(isNamed) ?? headings.find((other) => isNamed(splitUnit(other).name));
      if (!heading) throw new InputError(`--keep: there is no column "${name}". ${suggest(name, headings)}`);
      return heading;
    });
}

/** `kept` are the headings that `--keep` names, and `parameters` the full names of the fit's parameters. */
export function readColumns(
  headings: readonly string[],
  kept: readonly string[],
  parameters: readonly string[],
  notices: Notices,
): Column[] {
  const meanings = headings.map((heading) =>
    kept.includes(heading) ? builtInColumn(heading) : meaningOf(splitUnit(heading).name, parameters),
  );
  // Tables often have both a name and an id. The column that is called "name", or else the first, names the source.
  const nameColumn = Math.max(headings.map(simplified).indexOf("name"), meanings.indexOf("name"));
  meanings.forEach((meaning, k) => {
    if (meaning === "name" && k !== nameColumn) meanings[k] = undefined;
    else if (meaning && meanings.indexOf(meaning) < k && meaning !== "name")
      throw new InputError(`two columns give the ${meaning}. Keep one, and drop "${headings[k]}".`);
  });
  const given = meanings.flatMap((meaning) => meaning ?? []);
  // The column of redshifts sets the model's redshifts too.
  const isGiven = (known: string): boolean => given.includes(known) || given.includes(lastPart(known).toLowerCase());
  const open = [...BUILT_IN_COLUMNS, ...parameters].filter((known) => !isGiven(known));
  const unknown = headings.filter((heading, k) => heading && !meanings[k] && !kept.includes(heading));
  for (const heading of unknown) checkNotMisspelt(heading, open, parameters);
  if (!given.includes("file")) throw new InputError('it has no column "file". Add one that names each spectrum.');

  const plain = unknown.filter((heading) => {
    const doubt = doubtAbout(heading, open, given);
    if (doubt)
      notices.warn(`The column "${heading}" is only copied to the results, and does not affect the fits. ${doubt}`);
    return !doubt;
  });
  if (plain.length > 0) notices.note(`Copied to the results, and not used by the fits: "${plain.join('", "')}".`);
  return headings.map((heading, k) => {
    const { name, unit } = splitUnit(heading);
    const meaning = meanings[k];
    if (meaning && !builtInColumn(name) && ![meaning, lastPart(meaning)].includes(name))
      notices.note(`The column "${heading}" sets ${meaning}.`);
    return { heading, meaning, unit, isKept: kept.includes(heading) || unknown.includes(heading) };
  });
}

/** Warns of a unit in the heading that is not the one in which the cells are read. */
export function checkUnit({ heading, meaning, unit }: Column, expected: string, notices: Notices): void {
  const spelt = (text: string): string => simplified(text.replace(/10\^|10\*\*/, "1e").replace(/atoms/i, ""));
  if (unit && spelt(unit) !== spelt(expected))
    notices.warn(
      `The column "${heading}" is not converted: ${meaning} is read ${expected ? `in ${expected}` : "as a plain number"}.`,
    );
}
