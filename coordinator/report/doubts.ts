// The reasons not to rely on a run. A statement that rests on such a run is not "good".
import type { Results } from "../../shared/sampling/results.js";
import type { Statement } from "./results.js";

/** The words by which a fit warns that its statistic is biased, as stored runs have them too. */
const BIAS_WARNING = /which biases \w+|where \w+ is biased/;

/** UltraNest's results have neither `converged` nor `warnings`. */
type Diagnostics = Partial<Pick<Results, "converged" | "warnings" | "insertion_order_MWW_test">>;

/** The diagnostics that the sampler failed, as phrases. A run can meet its goals and fail these all the same. */
export function failedDiagnostics({ insertion_order_MWW_test: orderTest, warnings = [] }: Diagnostics): string[] {
  const isWarnedOf = (phrase: string): boolean => warnings.some((text) => text.includes(phrase));
  return [
    (orderTest?.converged === false || isWarnedOf("insertion-order test")) && "its insertion-order test failed",
    isWarnedOf("jump distance") && "its chains were too short",
    isWarnedOf("rests on few points") && "it has few effective samples",
  ].filter((doubt) => typeof doubt === "string");
}

/** Why a run's posterior and evidence may be wrong, as phrases. */
export function doubtsAbout(results: Diagnostics): string[] {
  return [
    ...(results.converged === false ? ["it has not converged"] : []),
    ...failedDiagnostics(results),
    ...(results.warnings?.some((text) => BIAS_WARNING.test(text)) ? ["its statistic is biased"] : []),
  ];
}

/** The statement, but at best "doubtful". */
export function inDoubt<Given extends Statement>(statement: Given): Given {
  return statement.level === "good" ? { ...statement, level: "doubtful" } : statement;
}
