import { LikelihoodError } from "../../errors.js";
import type { Notice } from "../../notices.js";
import { LOG_JUMP_SCALE } from "../jobs/job.js";
import { addTally, emptyTally } from "../jobs/walker.js";
import type { StepDiagnostics } from "../results.js";
import type { NestedSettings } from "../settings.js";
import type { EpochResult } from "./point-source.js";

/** There is a warning if more than this share of the chains never moved. */
const MAX_STUCK_SHARE = 0.05;
const MIN_CHAINS_FOR_WARNING = 100;
/** The run fails after this many epochs in a row in which no chain moved. */
const MAX_STUCK_EPOCHS = 50;

/** Totals of how well the step sampler's chains moved over a whole run. Warns or throws if they get stuck. */
export class WalkStatistics {
  private readonly total = emptyTally();
  private steps = 0;
  private stuckEpochs = 0;
  private hasWarned = false;

  constructor(
    private readonly settings: NestedSettings,
    private readonly notify: (notice: Notice) => void,
    saved?: Float64Array,
  ) {
    if (!saved) return;
    const { total } = this;
    [this.steps, total.walks, total.stuck, total.far, total.logJump, total.proposals, total.accepted] = saved;
  }

  /** The totals for `TreeState.walks`. Their order is part of the run format. */
  save(): Float64Array {
    const { walks, stuck, far, logJump, proposals, accepted } = this.total;
    return Float64Array.of(this.steps, walks, stuck, far, logJump, proposals, accepted);
  }

  add({ job, tally }: EpochResult): void {
    if (job.kind !== "walk") return;
    const { total } = this;
    addTally(total, tally);
    this.steps += job.steps * tally.walks;
    if (!this.hasWarned && total.walks >= MIN_CHAINS_FOR_WARNING && total.stuck > MAX_STUCK_SHARE * total.walks) {
      this.hasWarned = true;
      this.notify({
        level: "warning",
        text: `${total.stuck} of ${total.walks} chains never moved and would have been duplicate points. They are dropped, but ln Z may be biased. Use more steps (--speed).`,
      });
    }
    this.stuckEpochs = tally.stuck === tally.walks ? this.stuckEpochs + 1 : 0;
    if (this.stuckEpochs >= MAX_STUCK_EPOCHS) {
      throw new LikelihoodError(
        `No chain can move above ln L = ${job.threshold}. Check that the likelihood gives the same value each time.`,
      );
    }
  }

  diagnostics(): StepDiagnostics | undefined {
    const { walks, stuck, far, logJump } = this.total;
    if (walks === 0) return undefined;
    return {
      sampler: this.settings.stepSampler,
      direction: this.settings.direction,
      walks,
      mean_steps: this.steps / walks,
      relative_jump_distance: Math.exp(logJump / LOG_JUMP_SCALE / (walks - stuck)),
      far_share: far / walks,
      stuck_share: stuck / walks,
    };
  }
}
