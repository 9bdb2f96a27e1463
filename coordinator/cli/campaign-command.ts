// What the commands that start a campaign have in common.
import type { CampaignRequest } from "../features/campaign/requests.js";
import type { OptionsOf, OptionTable } from "../options/declaration.js";
import { RESUME_MODES, type ResumeMode } from "../run/options.js";
import type { Command, Invocation } from "./command.js";
import { runWithProgress } from "./run-with-progress.js";
import { formatStudyResult } from "./terminal.js";

/** A command that can also give its request without running it, for `rookery slurm` to check. */
export interface CampaignCommand<
  Options extends OptionTable = OptionTable,
  Flags extends OptionTable = OptionTable,
> extends Command<Options, Flags> {
  request(invocation: Invocation<Partial<OptionsOf<Options>>, OptionsOf<Flags>>): Promise<CampaignRequest>;
}

/** A single run's `--resume resume` is a switch in a campaign, and its word would be taken for a file. */
export function withResumeAttached(words: readonly string[]): string[] {
  const isMode = (i: number): boolean => words[i - 1] === "--resume" && RESUME_MODES.includes(words[i] as ResumeMode);
  return words.flatMap((word, i) => (isMode(i) ? [] : isMode(i + 1) ? `--resume=${words[i + 1]}` : word));
}

export function defineCampaignCommand<Options extends OptionTable, Flags extends OptionTable>(
  definition: Omit<CampaignCommand<Options, Flags>, "run">,
): CampaignCommand<Options, Flags> {
  return {
    ...definition,
    rewriteWords: withResumeAttached,
    async run(invocation) {
      const { startCampaign } = await import("../features/campaign/requests.js");
      await runWithProgress(
        invocation as Invocation,
        async (live) =>
          startCampaign(await definition.request({ ...invocation, options: { ...invocation.options, ...live } })),
        formatStudyResult,
      );
    },
  };
}
