// calibrate, design and catalogue; and merge and rerun, which work on their folders.
import type { CommandModule, InferredOptionTypes, Options } from "yargs";
import { mergeCampaign, rerun } from "../../features/campaign/index.js";
import { formatStudy, studyOf } from "../../report/study.js";
import { formatResult } from "../../report/summary.js";
import { CAMPAIGN_COMMANDS, type CampaignFlags } from "../campaign-flags.js";
import { text } from "../flag-kinds.js";
import { optionsOf } from "../flag-values.js";
import { EXECUTION_FLAGS, HARMLESS_FLAGS, PYTHON_FLAG, RUN_FLAGS, STUDY_FLAGS, without } from "../flags.js";
import { runWithProgress } from "../run-with-progress.js";
import { showNotice, showStudy } from "../terminal.js";

export const campaignCommands = CAMPAIGN_COMMANDS.map(
  ({ name, describe, files, flags: known, examples, request }): CommandModule<object, CampaignFlags> => ({
    command: `${name} <files..>`,
    aliases: name === "catalogue" ? ["catalog"] : [],
    describe,
    builder: (yargs) =>
      yargs
        .positional("files", { type: "string", array: true, demandOption: true, describe: files })
        .options(known as Record<string, Options>)
        .example(examples.map((own): [string, string] => [`$0 ${name} ${own}`, ""])) as never,
    async handler(flags) {
      await runWithProgress(
        flags,
        async (shown) =>
          (await import("../../features/campaign/requests.js")).startCampaign(await request(flags, shown)),
        (result) => formatStudy(studyOf(result)),
      );
    },
  }),
);

const MERGE_FLAGS = {
  ...HARMLESS_FLAGS,
  ...STUDY_FLAGS,
  out: text("The merged campaign's folder [default: the one that holds the parts]", "Output:"),
};

export const mergeCommand: CommandModule<object, InferredOptionTypes<typeof MERGE_FLAGS> & { parts: string[] }> = {
  command: "merge <parts..>",
  describe: "Put the parts of a campaign together",
  builder: (yargs) =>
    yargs
      .positional("parts", {
        type: "string",
        array: true,
        demandOption: true,
        describe: "The campaign's folder, or its parts",
      })
      .options(MERGE_FLAGS),
  async handler(flags) {
    showStudy(await mergeCampaign(flags.parts, { ...optionsOf(flags, STUDY_FLAGS), onNotice: showNotice }), flags.json);
  },
};

const RERUN_FLAGS = {
  out: text("The run's folder [default: fits/N in the campaign's]", "Run:"),
  overwrite: RUN_FLAGS.overwrite,
  ...without(EXECUTION_FLAGS, "storage"),
  ...PYTHON_FLAG,
};

export const rerunCommand: CommandModule<
  object,
  InferredOptionTypes<typeof RERUN_FLAGS> & { campaign: string; fit: string }
> = {
  command: "rerun <campaign> <fit>",
  describe: "Run one fit of a campaign again, alone and in full",
  builder: (yargs) =>
    yargs
      .positional("campaign", { type: "string", demandOption: true, describe: "The campaign's folder" })
      .positional("fit", { type: "string", demandOption: true, describe: "Its number, or a source's name" })
      .options(RERUN_FLAGS),
  async handler(flags) {
    await runWithProgress(
      flags,
      async (shown) => {
        const results = await rerun(flags.campaign, flags.fit, { ...optionsOf(flags, RERUN_FLAGS), ...shown });
        const [simple, complex] = results;
        const { stopped_early, folder } = results.at(-1)!;
        return complex
          ? { simple, complex, stopped_early, folder, warnings: results.flatMap((own) => own.warnings) }
          : simple;
      },
      (result) => ("simple" in result ? [result.simple, result.complex] : [result]).map(formatResult).join("\n"),
    );
  },
};
