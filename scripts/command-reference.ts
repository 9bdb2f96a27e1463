// Writes docs/commands.md from the commands' definitions: npm run docs
import { writeFileSync } from "node:fs";
import { format } from "prettier";
import { COMMANDS } from "../coordinator/cli/command-list.js";
import type { FlagDescription } from "../coordinator/cli/flags.js";
import { type Outline, outlineOf } from "../coordinator/cli/outline.js";

const OPENING = `# Commands

<!-- Written by scripts/command-reference.ts. Change the definitions in coordinator/cli/commands/ and the options' declarations, and run it again. -->

\`rookery COMMAND --help\` prints the same, and \`rookery --version\` the version. Results go to stdout, and progress and
warnings to stderr. A flag that is given twice takes its last value, unless it is repeatable. [The library](library.md) takes
the same options in camel case: \`--live-points\` is \`livePoints\`. [Install](install.md#environment)
lists the environment variables.

| Exit status | Meaning |
| - | - |
| 0 | Done |
| 1 | A fault of Rookery's, of the likelihood or of the machine |
| 2 | Bad input |
| 3 | Stopped before the end; \`rookery resume\` goes on |
`;
/** A command refers to an earlier one for its flags only if they share at least this many. */
const MIN_SHARED_FLAGS = 6;

interface Section extends Outline {
  readonly title: string;
}

const link = ({ title }: Section): string => `[\`${title}\`](#${title.replaceAll(" ", "-")})`;
const code = (text: string): string => `\`${text}\``;
const isSame = (a: FlagDescription, b: FlagDescription): boolean =>
  a.name === b.name && a.summary === b.summary && a.defaultText === b.defaultText;

/** Help text as a table's cell, with what is to be typed set as code. */
function cell(text: string): string {
  const typed = /(`[^`]*`|"[^"]*"|--[a-z-]+|\b[A-Z]+=\S*[^\s,;]|\S*[_*]\S*)/;
  return text
    .split(typed)
    .map((part, i) => (i % 2 === 1 && !part.startsWith("`") ? code(part) : part))
    .join("")
    .replaceAll("|", "\\|");
}

function row(name: string, meaning: string, defaultText = ""): string {
  return `| ${name} | ${cell(meaning)} | ${cell(defaultText)} |`;
}

/** An argument's help may end with "[default: …]". */
function argumentRow({ name, summary }: Outline["positionals"][number]): string {
  const [, meaning, defaultText] = /^(.*?)(?: \[default: (.*)\])?$/.exec(summary)!;
  return row(`_${name}_`, meaning, defaultText);
}

function flagRow({ name, aliases, summary, defaultText }: FlagDescription): string {
  return row([name, ...aliases].map(code).join(", "), summary, defaultText);
}

/** Names the flags that earlier commands have described, and returns the rest. */
function sharedFlags(
  flags: readonly FlagDescription[],
  earlier: readonly Section[],
  namesake?: Section,
): { lines: string[]; rest: readonly FlagDescription[] } {
  const common = (other: Section): FlagDescription[] =>
    flags.filter((flag) => other.flags.some((theirs) => isSame(theirs, flag)));
  // Prefer the earliest command that shares nearly the most flags, so that a reader seldom has to follow two links.
  const maxShared = Math.max(...earlier.map((other) => common(other).length));
  const best = namesake ?? earlier.find((other) => common(other).length >= 0.9 * maxShared);
  const shared = best ? common(best) : [];
  if (!best || shared.length < MIN_SHARED_FLAGS) return { lines: [], rest: flags };
  const lacking = best.flags.filter((theirs) => !flags.some(({ name }) => name === theirs.name));
  const names = (some: readonly FlagDescription[]): string => some.map(({ name }) => code(name)).join(", ");
  const line =
    lacking.length < shared.length
      ? `It takes the flags of ${link(best)}${lacking.length > 0 ? `, except ${names(lacking)}` : ""}.`
      : `As for ${link(best)}: ${names(shared)}.`;
  const { lines, rest } = sharedFlags(
    flags.filter((flag) => !shared.includes(flag)),
    earlier,
  );
  return { lines: [line, ...lines], rest };
}

function formatSection(section: Section, earlier: readonly Section[]): string {
  const { title, name, aliases, usage, summary, positionals, examples, subcommands, isDefault } = section;
  const { lines, rest } = sharedFlags(
    section.flags,
    earlier,
    earlier.find((other) => other.usage === usage),
  );
  const groups = [...new Set(rest.map(({ group }) => group))].toSorted((a, b) => Number(!!a) - Number(!!b));
  const rows = [
    ...positionals.map(argumentRow),
    ...groups.flatMap((group) => [
      ...(group && rest.length > 15 ? [`| **${group}** | | |`] : []),
      ...rest.filter((flag) => flag.group === group).map(flagRow),
    ]),
  ];
  const parent = title.slice(0, -name.length);
  return [
    `${parent ? "###" : "##"} ${title}`,
    [
      `${code(`rookery ${parent}${usage}${subcommands.length > 0 ? " …" : ""}`)}: ${cell(summary).replace(/(?<!\?)$/, ".")}`,
      ...aliases.map((alias) => `It can be spelt ${code(alias)}.`),
      ...(isDefault ? [`The word ${code(name)} may be left out.`] : []),
    ].join(" "),
    examples.length > 0 ? ["```sh", ...examples.map((example) => `rookery ${title} ${example}`), "```"].join("\n") : "",
    lines.join(" "),
    rows.length > 0 ? ["| Argument | Meaning | Default |", "| - | - | - |", ...rows].join("\n") : "",
  ].join("\n\n");
}

const commands = COMMANDS.map(outlineOf).map((command): Section => ({ ...command, title: command.name }));
const sections = commands.flatMap((command) => [
  command,
  ...command.subcommands.map((child) => ({ ...child, title: `${command.name} ${child.name}` })),
]);
const page = [
  OPENING,
  [
    "| Command | Job |",
    "| - | - |",
    ...commands.map((command) => `| ${link(command)} | ${cell(command.summary)} |`),
  ].join("\n"),
  ...sections.map((section, i) => formatSection(section, sections.slice(0, i))),
];
writeFileSync(process.argv[2] ?? "docs/commands.md", await format(page.join("\n\n"), { parser: "markdown" }));
