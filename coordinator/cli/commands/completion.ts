import { basename } from "node:path";
import { defineCommand } from "../command.js";
import { outlineOf } from "../outline.js";
import { writeStdout } from "../terminal.js";

export const completionCommand = defineCommand({
  usage: "completion [shell]",
  summary: "Print a script that makes the Tab key complete commands and flags",
  arguments: { shell: { help: "bash or zsh [default: by SHELL]", choices: ["bash", "zsh"] } },
  examples: ["bash >> ~/.bash_completion"],
  async run({ args: [shell = basename(process.env.SHELL ?? "")], commands }) {
    const { bashScript, zshScript } = await import("../completion-scripts.js");
    writeStdout((shell.startsWith("zsh") ? zshScript : bashScript)(commands.map(outlineOf)));
  },
});
