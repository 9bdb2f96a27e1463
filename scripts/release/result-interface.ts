// What a checkout's commands give back: exit statuses, the keys of their JSON, and the files that they write.
import { cpSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { INPUTS, listFiles, startCommand, THIS_CHECKOUT } from "./checkout.js";

/** A JSON value with its types in place of its values: { logz: "number", paramnames: ["string"] }. */
export type JsonShape = string | JsonShape[] | { [key: string]: JsonShape };

export interface CommandResult {
  readonly status: number | null;
  /** Of stdout, for a command line with --json. */
  readonly json?: JsonShape;
  /** Whether info/results.json in the --out folder has the same content as stdout. */
  readonly printsResultsFile?: boolean;
  /** The files in the --out folder. */
  readonly files?: readonly string[];
  /** The shape of each other JSON file in that folder's info/, and the first line of each table. */
  readonly contents?: Readonly<Record<string, JsonShape>>;
}

const isRecord = (shape: JsonShape | undefined): shape is Record<string, JsonShape> =>
  typeof shape === "object" && !Array.isArray(shape);

/** One shape for two items of an array: it has the keys of both. */
function mergeShapes(first: JsonShape | undefined, second: JsonShape | undefined): JsonShape {
  if (first === undefined || first === "null") return second ?? "null";
  if (Array.isArray(first) && Array.isArray(second)) return mergedItems([...first, ...second]);
  if (!isRecord(first) || !isRecord(second)) return first;
  const keys = Object.keys({ ...first, ...second });
  return Object.fromEntries(keys.map((key) => [key, mergeShapes(first[key], second[key])]));
}

function mergedItems(items: readonly JsonShape[]): JsonShape[] {
  return items.length === 0 ? [] : [items.reduce(mergeShapes)];
}

export function shapeOf(value: unknown): JsonShape {
  if (value === null) return "null";
  if (Array.isArray(value)) return mergedItems(value.map(shapeOf));
  if (typeof value !== "object") return typeof value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, shapeOf(member)]));
}

/** Each key of `released` that `current` lacks or holds with another type. A released null says nothing of the type. */
export function shapeLosses(released: JsonShape, current: JsonShape | undefined, path: string): string[] {
  if (current === undefined) return [`${path} is missing`];
  if (released === "null" || released === current) return [];
  if (Array.isArray(released) && Array.isArray(current))
    return released.flatMap((item) => shapeLosses(item, current[0], `${path}[]`));
  if (isRecord(released) && isRecord(current))
    return Object.entries(released).flatMap(([key, member]) => shapeLosses(member, current[key], `${path}.${key}`));
  return [`${path} was ${JSON.stringify(released)}, and is now ${JSON.stringify(current)}`];
}

/** Fills a folder with the inputs/ and examples/ that the command lines name. */
export function copyInputs(folder: string): void {
  cpSync(INPUTS, join(folder, "inputs"), { recursive: true });
  cpSync(join(THIS_CHECKOUT, "examples"), join(folder, "examples"), { recursive: true });
}

function contentsOf(out: string, files: readonly string[]): Record<string, JsonShape> {
  const contents: Record<string, JsonShape> = {};
  for (const name of files) {
    const text = (): string => readFileSync(join(out, name), "utf8");
    if (/^info\/(timing|checks)\.json$/.test(name)) contents[name] = shapeOf(JSON.parse(text()));
    if (/^(chains\/.*|info\/.*\.csv|[^/]*\.csv)$/.test(name)) contents[name] = text().split("\n", 1)[0];
  }
  return contents;
}

/** Runs one command line in `cwd`, which `copyInputs` has filled. */
export async function observeCommand(
  checkout: string,
  line: string,
  cwd: string,
): Promise<CommandResult & { stderr: string }> {
  const { status, stdout, stderr } = await startCommand(checkout, line, cwd).exit;
  const json = line.includes("--json") && stdout !== "" ? shapeOf(JSON.parse(stdout)) : undefined;
  const outName = /--out (\S+)/.exec(line)?.[1];
  if (outName === undefined || !statSync(join(cwd, outName), { throwIfNoEntry: false })?.isDirectory())
    return { status, json, stderr };

  const out = join(cwd, outName);
  const files = listFiles(out);
  const printsResultsFile =
    files.includes("info/results.json") && readFileSync(join(out, "info/results.json"), "utf8") === stdout;
  return { status, json, printsResultsFile, files, contents: contentsOf(out, files), stderr };
}
