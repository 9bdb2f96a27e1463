// A small observation that tests can alter: 20 channels of 0.5 keV from 0.5 keV, each fed by one energy bin.
import { evaluate } from "../../dist/coordinator/index.js";
import { arfFile, boundsTable, matrixTable, phaTable } from "../../dist/scripts/ogip-files.js";
import { writeFits } from "../../dist/shared/fits/write.js";
import { folder } from "./environment.js";

export const EDGES = Array.from({ length: 21 }, (_, i) => 0.5 + 0.5 * i);
export const COUNTS = [31, 22, 18, 9, 12, 7, 0, 5, 4, 6, 0, 2, 3, 1, 0, 2, 1, 0, 1, 1];
export const BACKGROUND = [8, 0, 6, 9, 0, 7, 5, 3, 4, 6, 0, 2, 3, 8, 5, 2, 0, 4, 1, 7];
export const DIAGONAL = COUNTS.map((_, j) => COUNTS.map((_c, c) => Number(c === j)));
export const fill = (value) => COUNTS.map(() => value);

/** The counts of a power law of index 2 and norm 0.004, seen for 100 s with 100 cm². */
export const MODEL = COUNTS.map((_, c) => 40 * (1 / EDGES[c] - 1 / EDGES[c + 1]));
export const PARAMETERS = { "powerlaw.PhoIndex": 2, "powerlaw.norm": 0.004 };

export const deviance = (counts, model) => model - counts + (counts > 0 ? counts * Math.log(counts / model) : 0);
export const cstatOf = (counts, model) => 2 * counts.reduce((total, n, i) => total + deviance(n, model[i]), 0);

export function pha(columns = { COUNTS }, keywords = {}, firstChannel = 1) {
  return writeFits([
    phaTable(columns, { EXPOSURE: 100, RESPFILE: "s.rmf", ANCRFILE: "s.arf", ...keywords }, firstChannel),
  ]);
}

export function rmf({ rows = DIAGONAL, edges = EDGES, bounds = EDGES, firstChannel = 1, keywords = {} } = {}) {
  const matrix = matrixTable(edges, rows, firstChannel);
  return writeFits([{ ...matrix, keywords: { ...matrix.keywords, ...keywords } }, boundsTable(bounds, firstChannel)]);
}

/** Writes s.pi, s.rmf and s.arf, with `files` in place of or beside them; null leaves one out. */
export function observation(t, files = {}) {
  const contents = { "s.pi": pha(), "s.rmf": rmf(), "s.arf": arfFile(EDGES, fill(100)), ...files };
  return folder(t, Object.fromEntries(Object.entries(contents).filter(([, content]) => content !== null)));
}

/** Evaluates the power law on such an observation. `notices` has every note and warning, one on each line. */
export async function evaluateOn(t, files, options = {}) {
  const at = observation(t, files);
  const notices = [];
  const result = await evaluate(at(options.file ?? "s.pi"), {
    model: "powerlaw",
    set: PARAMETERS,
    onNotice: ({ level, text }) => notices.push(`${level}: ${text}`),
    ...options,
    file: undefined,
  });
  return { ...result, notices: notices.join("\n") };
}

/** The warnings that evaluating `input` gives, one on each line. */
export async function warningsOf(input, options = {}) {
  const warnings = [];
  await evaluate(input, { ...options, onNotice: ({ level, text }) => level === "warning" && warnings.push(text) });
  return warnings.join("\n");
}

/** A table from 0.5 to `hiKeV` with one parameter and a redshift. It is additive, unless `keywords` say otherwise. */
export function redshiftedTableFile(hiKeV, keywords = {}, parameter = { NAME: "p" }) {
  const columns = (all) => Object.entries(all).map(([name, values]) => ({ name, type: "E", values }));
  const axis = { METHOD: [0], INITIAL: [1], DELTA: [-1], MINIMUM: [1], MAXIMUM: [2], NUMBVALS: [2], VALUE: [[1, 2]] };
  const texts = Object.entries(parameter).map(([name, text]) => ({ name, type: "A", values: [text], width: 12 }));
  return writeFits(
    [
      { name: "PARAMETERS", keywords: { NINTPARM: 1 }, columns: [...texts, ...columns(axis)] },
      { name: "ENERGIES", keywords: {}, columns: columns({ ENERG_LO: [0.5], ENERG_HI: [hiKeV] }) },
      { name: "SPECTRA", keywords: {}, columns: columns({ PARAMVAL: [1, 2], INTPSPEC: [1, 2] }) },
    ],
    { MODLNAME: "tab", ADDMODEL: true, REDSHIFT: true, ...keywords },
  );
}
