import { spawnSync } from "node:child_process";

/**
 * Runs a program with its output on stderr. If the program fails, the build ends with the program's status.
 * @param {string} command @param {string[]} args @returns {void}
 */
export function run(command, args) {
  const shell = process.platform === "win32" && command === "npm";
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", 2, 2], shell });
  if (status === 0) return;
  console.error(`The build stopped at: ${command} ${args.join(" ")}${error ? ` (${error.message})` : ""}`);
  process.exit(status ?? 1);
}
