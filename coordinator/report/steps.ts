import { messageOf } from "../../shared/errors.js";
import type { Notice } from "../../shared/notices.js";

/** Runs the steps of a report so that each may fail alone. A failed step is left out, with a warning. */
export class ReportSteps {
  readonly warnings: string[] = [];

  constructor(private readonly onNotice?: (notice: Notice) => void) {}

  warn(text: string): void {
    this.warnings.push(text);
    this.onNotice?.({ level: "warning", text });
  }

  /** Resolves to undefined if `step` throws. `name` starts the warning, as in "The corner plot". */
  async attempt<Value>(name: string, step: () => Value | Promise<Value>): Promise<Value | undefined> {
    try {
      return await step();
    } catch (error) {
      this.warn(`${name} failed (${messageOf(error)}). The run's results are unharmed.`);
      return undefined;
    }
  }
}
