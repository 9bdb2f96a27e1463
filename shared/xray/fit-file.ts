// The schema of a fit file; docs/fit-file.md describes each key.
import * as z from "zod";
import { InputError } from "../errors.js";
import { ABUNDANCES } from "../tables/cross-sections.js";
import { parseNumber, suggest } from "../text.js";
import { STATISTICS } from "./statistics/catalogue.js";

function oneOf<const Words extends readonly string[]>(words: Words): z.ZodType<Words[number]> {
  return z.preprocess(
    (value) => (typeof value === "string" ? value.trim().toLowerCase() : value),
    z.enum(words, { error: ({ input }) => `${JSON.stringify(input)} is not known. ${suggest(String(input), words)}` }),
  );
}

/** A mapping whose keys are all known. A key with nothing after it counts as left out. */
function keys<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const strict = z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `unknown key "${issue.keys[0]}". ${suggest(issue.keys[0], Object.keys(shape))}`
        : `expected "key: value" lines with the keys ${Object.keys(shape).join(", ")}.`,
  });
  const withoutEmpty = (value: unknown): unknown =>
    typeof value === "object" && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).filter(([, entry]) => entry !== null))
      : value;
  return z.preprocess(withoutEmpty, strict);
}

function text(what: string): z.ZodString {
  const error = ({ input }: { input?: unknown }): string =>
    `${input === undefined || input === "" ? "it is missing" : `${JSON.stringify(input)} is not text`}. Give ${what}.`;
  return z.string({ error }).trim().min(1, { error });
}

/** [0.5, 7], or "0.5:7" as on the command line. */
const range = z.unknown().transform((value, context): [number, number] => {
  const parts: unknown[] = Array.isArray(value) ? value : String(value).split(/:|(?<=[\d.])\s*-/);
  const [lo, hi] = parts.map((part) => (typeof part === "number" ? part : (parseNumber(String(part)) ?? NaN)));
  if (parts.length !== 2 || !(lo >= 0 && hi >= 0)) {
    context.addIssue(`${JSON.stringify(value)} is not two energies in keV. Write [0.5, 7], or 0.5:7.`);
  } else if (!(lo < hi)) {
    context.addIssue(`${lo} to ${hi} keV is empty. Put the lower energy first.`);
  }
  return [lo, hi];
});

const model = text('an expression such as "tbabs * powerlaw"');
const statistic = oneOf(STATISTICS);

const entry = keys({
  file: text("the spectrum's file name"),
  rmf: text("a file name").optional(),
  arf: text('a file name, or "none"').optional(),
  background: text('one file name, or "none"').optional(),
  range: range.optional(),
  ignore: text('ranges in quotes, such as "**-0.5 8.0-**"').optional(),
  grouping: oneOf(["file", "none"]).optional(),
  quality: oneOf(["good", "dubious", "all"]).optional(),
  model: model.optional(),
  statistic: statistic.optional(),
});

function settings(what: string): z.ZodType<Record<string, string | number>> {
  const value = z.union([z.number(), z.string()], {
    error: ({ input }) =>
      `${input === null ? "it has no value" : `${JSON.stringify(input) ?? input} cannot be used`}. Give ${what}.`,
  });
  return z.record(z.string(), value, { error: 'expected one "name: value" line for each.' });
}

const schema = keys({
  data: z.preprocess(
    (value) => [value ?? []].flat().map((item: unknown) => (typeof item === "string" ? { file: item } : item)),
    z.array(entry).min(1, { error: 'no spectrum is listed. Add one as "- file: NAME".' }),
  ),
  model: model.optional(),
  statistic: statistic.optional(),
  abundances: oneOf(ABUNDANCES).optional(),
  parameters: settings('a finite number, a prior such as uniform(0, 1), or a tie such as "= a.norm"').optional(),
  derived: settings("a formula of the parameters").optional(),
});

export type FitFile = z.output<typeof schema>;
export type DataEntry = FitFile["data"][number];

/** Checks the value that a fit file or the command line gave. An unknown key comes first: it often explains the rest. */
export function checkFitFile(value: unknown): FitFile {
  const result = schema.safeParse(value, { jitless: true });
  if (result.success) return result.data;
  const { issues } = result.error;
  const { path, message } = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  const where = path.map((step) => (typeof step === "number" ? `entry ${step + 1}` : String(step)));
  throw new InputError([...where, message].join(": "));
}
