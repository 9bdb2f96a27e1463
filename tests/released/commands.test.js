import test from "ava";
import { readCommands, refusedFlags } from "../../dist/scripts/release/command-interface.js";
import { ROOT } from "../helpers/environment.js";
import { missingFrom, RELEASES } from "./releases.js";

let commands;
test.before(async () => {
  commands = await readCommands(ROOT);
});

/** The fewest and the most words that positionals such as "<campaign> <fit>" or "[files..]" take. */
function wordCounts(positionals) {
  const names = positionals.split(" ").filter(Boolean);
  const min = names.filter((name) => name.startsWith("<")).length;
  return { min, max: positionals.includes("..") ? Infinity : names.length };
}

for (const { version, read } of RELEASES) {
  const releasedCommands = Object.entries(read("interface/commands.yaml"));

  test(`every command of ${version} has its aliases, positionals and flags`, (t) => {
    t.deepEqual(
      missingFrom(
        Object.keys(commands),
        releasedCommands.map(([name]) => name),
      ),
      [],
    );
    for (const [name, released] of releasedCommands) {
      const current = commands[name];
      for (const list of ["aliases", "switches", "values", "lists"])
        t.deepEqual(missingFrom(current[list], released[list]), [], `the ${list} of "${name}"`);
      if (released.isDefault) t.true(current.isDefault, `"${name}" is the default`);
      const before = wordCounts(released.positionals);
      const now = wordCounts(current.positionals);
      t.true(now.min <= before.min && now.max >= before.max, `"${name} ${released.positionals}" is accepted`);
    }
  });

  test(`the hidden flags of ${version} are accepted`, async (t) => {
    for (const [name, { positionals, hidden }] of releasedCommands)
      if (hidden) t.deepEqual(await refusedFlags(ROOT, name, positionals, hidden), [], name);
  });

  // To save processes, a switch is tried only with the first command that has it.
  test(`every switch of ${version} can be negated`, async (t) => {
    const tried = new Set(["h", "help", "version"]);
    for (const [name, { positionals, switches }] of releasedCommands) {
      const untried = switches.filter((flag) => !tried.has(flag));
      if (untried.length === 0 || positionals === "") continue;
      const negated = untried.map((flag) => `--no-${flag}`);
      t.deepEqual(await refusedFlags(ROOT, name, positionals, negated), [], name);
      for (const flag of untried) tried.add(flag);
    }
    t.deepEqual(
      missingFrom(
        [...tried],
        releasedCommands.flatMap(([, { switches }]) => switches),
      ),
      [],
    );
  });
}
