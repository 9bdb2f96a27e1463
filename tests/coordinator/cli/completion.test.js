import { existsSync, readFileSync, writeFileSync } from "node:fs";
import test from "ava";
import { COMMANDS } from "../../../dist/coordinator/cli/command-list.js";
import { outlineOf } from "../../../dist/coordinator/cli/outline.js";
import { launch, rookery, until } from "../../helpers/command.js";
import { folder, needing } from "../../helpers/environment.js";

/** What is typed, and the arguments that the command then gets. */
const LINES = [
  ["superno\t", "supernova"],
  ["--vers\t", "--version"],
  ["fit sou\t --live-p\t 50 --no-rep\t", "fit|source.yaml|--live-points|50|--no-report"],
  ["fit fi\t", "fit|field.pi"],
  ["fit my\t --rmf ccd\t", "fit|my spectrum.pi|--rmf|ccd.rmf"],
  ["fit --rmf=ccd\t", "fit|--rmf=ccd.rmf"],
  ["background tr\t --min-c\t", "background|train|--min-counts"],
  ["background fit --min-c\t", "background|fit|--min-c"],
  ["slurm cali\t sou\t --arr\t", "slurm|calibrate|source.yaml|--array"],
  ["slurm sou\t --dry\t", "slurm|source.yaml|--dry-run"],
  ["catalog --kee\t", "catalog|--keep"],
  ["completion z\t", "completion|zsh"],
];

for (const [shell, flags] of [
  ["bash", "--norc --noprofile"],
  ["zsh", "-f"],
]) {
  needing("/usr/bin/script", `/bin/${shell}`)(`Tab completes commands, flags and files in ${shell}`, async (t) => {
    const at = folder(t, { "source.yaml": "", "field.pi": "", "my spectrum.pi": "", "ccd.rmf": "" });
    const { stdout } = await rookery(["completion"], { env: { SHELL: `/bin/${shell}` } });
    t.is((await rookery(["completion", shell])).stdout, stdout);
    writeFileSync(at("script"), stdout);
    const env = { PATH: process.env.PATH, HOME: at(), TERM: "vt100" };
    const terminal = launch("script", ["-qec", `${shell} ${flags} -i`, "/dev/null"], { cwd: at(), env });
    t.teardown(() => terminal.child.kill());
    terminal.child.stdin.write('eval "$(cat script)"; rookery() { local IFS="|"; echo "$*" >>log; }; : >log\n');
    await until(() => existsSync(at("log")), "the shell has read the script");
    terminal.child.stdin.write(`${LINES.map(([typed]) => `rookery ${typed}\n`).join("")}exit\n`);
    await terminal;
    t.deepEqual(
      readFileSync(at("log"), "utf8").trimEnd().split("\n"),
      LINES.map(([, given]) => given),
    );
  });
}

test("completion and the reference know the commands that the help lists", async (t) => {
  const { stdout } = await rookery(["--help"]);
  t.deepEqual(
    COMMANDS.map(outlineOf).map(({ name }) => name),
    [...stdout.matchAll(/^ {2}rookery (\w+)/gm)].map(([, name]) => name),
  );
});
