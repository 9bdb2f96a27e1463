import { Purpose, Rng } from "../../numerics/random.js";
import { resampleIndices } from "../../numerics/weighted.js";
import { bestPoint, summarisePosterior } from "../posterior.js";
import type { Outcome } from "../results.js";
import { estimate, runningEvidence } from "./estimate.js";
import { insertionOrder } from "./insertion-order.js";
import type { NestedSettings } from "./pass.js";
import type { Tree } from "./tree.js";

export interface Ending {
  readonly calls: number;
  readonly converged: boolean;
  readonly reason: string;
}

export function nestedOutcome(tree: Tree, { seed, livePoints }: NestedSettings, ending: Ending): Outcome {
  const found = estimate(tree, seed);
  const { sequence, integral, points } = found;
  const order = insertionOrder(sequence);
  const warnings: string[] = [];
  if (!order.isUniform) {
    warnings.push(
      "New points did not arrive at random ranks (the insertion-order test), so ln Z may be biased. Use more live points.",
    );
  }
  if (sequence.logL[0] === sequence.logL.at(-1)) {
    warnings.push(
      `The likelihood is the same at all ${tree.size} draws from the prior, so the posterior is the prior.`,
    );
  }
  return {
    points,
    equalWeightRows: resampleIndices(points.weights, tree.size, new Rng(seed, Purpose.resample)),
    results: {
      niter: tree.size,
      logz: integral.logZ,
      logzerr: found.logZError,
      logz_bs: found.logZReplicaMean,
      logz_single: integral.logZ,
      logzerr_tail: found.logZErrorTail,
      logzerr_bs: found.logZErrorBootstrap,
      ess: found.effectiveSampleSize,
      H: found.information,
      Herr: found.informationError,
      posterior: summarisePosterior(points),
      maximum_likelihood: bestPoint(points),
      ncall: ending.calls,
      paramnames: tree.layout.names,
      logzerr_single: Math.sqrt(found.information / livePoints),
      insertion_order_MWW_test: { independent_iterations: order.independentIterations, converged: order.isUniform },
      method: "nested",
      seed,
      converged: ending.converged,
      stop_reason: ending.reason,
      warnings,
    },
    runTable() {
      const { logZ, logZError, logVolume } = runningEvidence(found, seed);
      return {
        logz: logZ,
        logzerr: logZError,
        logvol: logVolume,
        nlive: integral.liveCount,
        logl: sequence.logL,
        logwt: sequence.logL.map((logL, rank) => logL + integral.logWidth[rank]),
        // UltraNest's 2 (j + 1) / n, with j live points above the new one.
        insert_order: order.position.map((position, rank) => 2 * (1 - position) + 1 / integral.liveCount[rank]),
      };
    },
  };
}
