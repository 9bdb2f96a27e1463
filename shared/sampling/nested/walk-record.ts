import { LikelihoodError } from "../../errors.js";
import type { Notice } from "../../notices.js";
import type { StepDiagnostics } from "../results.js";
import type { NestedSettings } from "../settings.js";
import { addTally, emptyTally } from "../steps/walker.js";
import type { EpochYield } from "./point-source.js";

const MAX_STUCK_SHARE = 0.05;
/** After this many epochs in a row in which no chain moved, none ever will. */
const MAX_FROZEN_EPOCHS = 50;

/** How well the step sampler moved, over a whole run. */
export class WalkRecord {
  private readonly total = emptyTally();
  private steps = 0;
  private frozenEpochs = 0;
  private hasWarned = false;

  constructor(
    private readonly settings: NestedSettings,
    private readonly tell: (notice: Notice) => void,
    saved?: Float64Array,
  ) {
    if (!saved) return;
    const { total } = this;
    [this.steps, total.walks, total.stuck, total.far, total.logJump, total.proposals, total.accepted] = saved;
  }

  save(): Float64Array {
    const { walks, stuck, far, logJump, proposals, accepted } = this.total;
    return Float64Array.of(this.steps, walks, stuck, far, logJump, proposals, accepted);
  }

  add({ job, tally }: EpochYield): void {
    if (job.kind !== "walk") return;
    const { total } = this;
    addTally(total, tally);
    this.steps += job.steps * tally.walks;
    if (!this.hasWarned && total.walks >= 100 && total.stuck > MAX_STUCK_SHARE * total.walks) {
      this.hasWarned = true;
      this.tell({
        level: "warning",
        text: `${total.stuck} of ${total.walks} chains never moved and would have been duplicate points. They are dropped, but ln Z may be biased. Use more steps (--speed).`,
      });
    }
    this.frozenEpochs = tally.stuck === tally.walks ? this.frozenEpochs + 1 : 0;
    if (this.frozenEpochs >= MAX_FROZEN_EPOCHS) {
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
      relative_jump_distance: Math.exp(logJump / 1024 / (walks - stuck)),
      far_share: far / walks,
      stuck_share: stuck / walks,
    };
  }
}
