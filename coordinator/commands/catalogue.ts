// Every command's definition, in the order of the help. main.ts registers the same ones.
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

const neverRun = (): void => {};

export function commandOutlines(): Outline[] {
  return [
    ...[fitCommand, evalCommand, sampleCommand, resumeCommand, statusCommand, reportCommand, priorCommand],
    ...[workerCommand, simulateCommand, compareCommand, ...campaignCommands, mergeCommand, rerunCommand, stackCommand],
    ...[agnCommand, backgroundCommand(neverRun), supernovaCommand, limitCommand, infoCommand, keywordsCommand],
    ...[modelsCommand, nhCommand, slurmCommand(neverRun), doctorCommand, completionCommand],
  ].map((command) => outlineOf(command));
}
