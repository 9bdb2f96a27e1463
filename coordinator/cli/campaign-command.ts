// What the commands that start a campaign have in common.
import type { CampaignRequest } from "../features/campaign/requests.js";
import type { OptionsOf, OptionTable } from "../options/declaration.js";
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

export function defineCampaignCommand<Options extends OptionTable, Flags extends OptionTable>(
  definition: Omit<CampaignCommand<Options, Flags>, "run">,
): CampaignCommand<Options, Flags> {
  return {
    ...definition,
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
