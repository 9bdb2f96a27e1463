import { basename } from "node:path";
import { defineCommand } from "../command.js";
import { outlineOf } from "../outline.js";
import { showNotice, writeStdout } from "../terminal.js";

export const completionCommand = defineCommand({
  usage: "completion [shell]",
  summary: "Print a script that makes the Tab key complete commands and flags",
  arguments: { shell: { help: "bash or zsh [default: by SHELL]", choices: ["bash", "zsh"] } },
  examples: ["bash >> ~/.bash_completion"],
  async run({ args: [shell = basename(process.env.SHELL ?? "")], commands }) {
    const { bashScript, zshScript } = await import("../completion-scripts.js");
    if (!/^(bash|zsh|sh$|$)/.test(shell))
      showNotice({ level: "warning", text: `SHELL is ${shell}, for which there is no script. This one is for bash.` });
    writeStdout((shell.startsWith("zsh") ? zshScript : bashScript)(commands.map(outlineOf)));
  },
});
