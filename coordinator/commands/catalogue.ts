// Every command's definition, in the order of the help.
import type { CommandModule } from "yargs";
import { agnCommand } from "./agn.js";
import { backgroundCommand } from "./background.js";
import { campaignCommands, mergeCommand, rerunCommand } from "./campaigns.js";
import { compareCommand } from "./compare.js";
import { completionCommand } from "./completion.js";
import { doctorCommand } from "./doctor.js";
import { evalCommand } from "./eval.js";
import { fitCommand } from "./fit.js";
import { infoCommand } from "./info.js";
import { keywordsCommand } from "./keywords.js";
import { limitCommand } from "./limit.js";
import { modelsCommand } from "./models.js";
import { nhCommand } from "./nh.js";
import { type Outline, outlineOf } from "./outline.js";
import { priorCommand } from "./prior.js";
import { reportCommand } from "./report.js";
import { resumeCommand } from "./resume.js";
import { sampleCommand } from "./sample.js";
import { simulateCommand } from "./simulate.js";
import { slurmCommand } from "./slurm.js";
import { stackCommand } from "./stack.js";
import { statusCommand } from "./status.js";
import { supernovaCommand } from "./supernova.js";
import { workerCommand } from "./worker.js";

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
