// Every command's definition, in the order of the help.
import type { CommandModule } from "yargs";
import { agnCommand } from "./commands/agn.js";
import { backgroundCommand } from "./commands/background.js";
import { campaignCommands, mergeCommand, rerunCommand } from "./commands/campaigns.js";
import { compareCommand } from "./commands/compare.js";
import { completionCommand } from "./commands/completion.js";
import { doctorCommand } from "./commands/doctor.js";
import { evalCommand } from "./commands/eval.js";
import { fitCommand } from "./commands/fit.js";
import { infoCommand } from "./commands/info.js";
import { keywordsCommand } from "./commands/keywords.js";
import { limitCommand } from "./commands/limit.js";
import { modelsCommand } from "./commands/models.js";
import { nhCommand } from "./commands/nh.js";
import { priorCommand } from "./commands/prior.js";
import { reportCommand } from "./commands/report.js";
import { resumeCommand } from "./commands/resume.js";
import { sampleCommand } from "./commands/sample.js";
import { simulateCommand } from "./commands/simulate.js";
import { slurmCommand } from "./commands/slurm.js";
import { stackCommand } from "./commands/stack.js";
import { statusCommand } from "./commands/status.js";
import { supernovaCommand } from "./commands/supernova.js";
import { workerCommand } from "./commands/worker.js";
import { type Outline, outlineOf } from "./outline.js";

export type Action = () => void | Promise<void>;

/** Their handlers do not run a command, but give it to `choose`, so that yargs has no part in its errors. */
export function allCommands(choose: (action: Action) => void): CommandModule[] {
  const deferred = <Flags>(command: CommandModule<object, Flags>): CommandModule =>
    ({ ...command, handler: (flags) => choose(() => command.handler(flags as never)) }) as CommandModule;
  return [
    deferred(fitCommand),
    deferred(evalCommand),
    deferred(sampleCommand),
    deferred(resumeCommand),
    deferred(statusCommand),
    deferred(reportCommand),
    deferred(priorCommand),
    deferred(workerCommand),
    deferred(simulateCommand),
    deferred(compareCommand),
    ...campaignCommands.map(deferred),
    deferred(mergeCommand),
    deferred(rerunCommand),
    deferred(stackCommand),
    deferred(agnCommand),
    backgroundCommand(choose),
    deferred(supernovaCommand),
    deferred(limitCommand),
    deferred(infoCommand),
    deferred(keywordsCommand),
    deferred(modelsCommand),
    deferred(nhCommand),
    slurmCommand(choose),
    deferred(doctorCommand),
    deferred(completionCommand),
  ];
}

export function commandOutlines(): Outline[] {
  return allCommands(() => {}).map((command) => outlineOf(command));
}
