import { extname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { InputError, within } from "../errors.js";
import { sha256 } from "../protocol/codec.js";
import type { ProblemSource } from "../protocol/messages.js";
import type { Problem } from "../sampling/problem.js";
import { type ProblemDefinition, UserProblem } from "../sampling/user-problem.js";
import { readInput } from "./files.js";

export type ModuleSource = Extract<ProblemSource, { kind: "module" }>;

const EXTENSIONS = [".mjs", ".js", ".cjs"];

export function identifyModule(path: string): ModuleSource {
  return within(path, () => {
    const code = readInput(path, 2 ** 28);
    if (!EXTENSIONS.includes(extname(path))) {
      throw new InputError(
        `a problem module must end in ${EXTENSIONS.join(", ")}. For a spectrum or a fit file, use "rookery fit".`,
      );
    }
    return { kind: "module", path: resolve(path), sha256: sha256(code) };
  });
}

/** Runs the user's module. `shownPath` is what messages call it. */
export async function loadModule(source: ModuleSource, shownPath = source.path): Promise<Problem> {
  let exported: { default?: unknown };
  try {
    // With the hash in its address, a module that was edited is not served from Node's cache.
    exported = await import(`${pathToFileURL(source.path).href}?${source.sha256.slice(0, 8)}`);
  } catch (error) {
    throw new InputError(`${shownPath}: it could not be loaded: ${String(error)}`);
  }
  return within(shownPath, () => new UserProblem((exported.default ?? exported) as ProblemDefinition));
}
