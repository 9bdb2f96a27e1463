import { basename } from "node:path";
import type { CommandModule } from "yargs";
import { writeStdout } from "../terminal.js";

export const completionCommand: CommandModule<object, { shell?: string }> = {
  command: "completion [shell]",
  describe: "Print a script that makes the Tab key complete commands and flags",
  builder: (yargs) =>
    yargs
      .positional("shell", { type: "string", choices: ["bash", "zsh"], describe: "bash or zsh [default: by SHELL]" })
      .example('eval "$($0 completion bash)"', ""),
  async handler({ shell = basename(process.env.SHELL ?? "") }) {
    const [{ commandOutlines }, { bashScript, zshScript }] = await Promise.all([
      import("../command-list.js"),
      import("../completion-scripts.js"),
    ]);
    writeStdout((shell.startsWith("zsh") ? zshScript : bashScript)(commandOutlines()));
  },
};
