import { identifyModule, loadModule } from "../../shared/loading/problem-module.js";
import { sha256 } from "../../shared/protocol/codec.js";
import type { Problem } from "../../shared/sampling/problem.js";
import type { Outcome } from "../../shared/sampling/results.js";
import { type ProblemDefinition, UserProblem } from "../../shared/sampling/user-problem.js";
import type { ProblemPayload } from "../cluster/worker-registry.js";
import { chainFile } from "../store/chain-fits.js";
import type { Origin, Part } from "../store/run-record.js";

/** What a run is about: a problem, and all that the coordinator needs to ship, store and report it. */
export interface RunTarget<Extra extends object = object> {
  readonly problem: Problem;
  readonly origin: Origin;
  readonly fingerprint: string;
  readonly parts: Readonly<Record<string, Part>>;
  /** Undefined if workers have no way to load the problem. */
  readonly makePayload?: () => ProblemPayload;
  /** Texts to keep in the run's folder, by file name. */
  readonly files: Readonly<Record<string, string>>;
  /** Parameters that are expected to fill their priors, so that this is worth no warning. */
  readonly nuisances?: readonly string[];
  /** Further keys for the results, and further files, by name. */
  describe(outcome: Outcome): { extra: Extra; files?: Readonly<Record<string, Iterable<string | Uint8Array>>> };
}

/** A problem that exists only in this process. */
export function inProcessTarget(problem: Problem, parts: RunTarget["parts"]): RunTarget {
  const fingerprint = sha256(JSON.stringify([problem.paramNames, problem.derivedNames, parts]));
  const describe: RunTarget["describe"] = (outcome) => ({ extra: {}, files: chainFile(outcome) });
  return { problem, origin: { kind: "object" }, fingerprint, parts, files: {}, describe };
}

export async function problemTarget(problem: string | ProblemDefinition, python?: string): Promise<RunTarget> {
  if (typeof problem === "string") {
    const source = identifyModule(problem, python);
    const parts = { "the problem's file": { sha256: source.sha256, file: source.path } };
    return {
      ...inProcessTarget(await loadModule(source, problem), parts),
      origin: { kind: "module", path: source.path, python: source.python },
      fingerprint: source.sha256,
      makePayload: () => ({ source }),
    };
  }
  const adapted = new UserProblem(problem);
  return inProcessTarget(adapted, {
    "the prior transform": { sha256: sha256(String(problem.transform)) },
    "the likelihood": { sha256: sha256(`${problem.logLikelihood} ${problem.logLikelihoodBatch}`) },
    "the list of periodic parameters": { text: adapted.paramNames.filter((_, k) => adapted.wrapped[k]).join(", ") },
    ...(problem.simulate && { "the simulate function": { sha256: sha256(String(problem.simulate)) } }),
  });
}
