// The scripts hold every command and flag, so that the Tab key does not wait for Node to start.
import type { Outline } from "./outline.js";

interface Offer {
  readonly name: string;
  readonly summary: string;
}

/** What can follow some command words, such as "rookery slurm fit". */
interface Place {
  readonly spellings: readonly string[];
  readonly words: readonly Offer[];
  readonly flags: readonly Offer[];
}

const HELP = { name: "--help", summary: "Show help" };
const VERSION = { name: "--version", summary: "Show the version" };

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

function placesUnder(parent: string, { name, aliases, positionals, flags, subcommands }: Outline): Place[] {
  const choices = (positionals.at(0)?.choices ?? []).map((own) => ({ name: own, summary: "" }));
  const own = {
    spellings: [name, ...aliases].map((word) => `${parent} ${word}`),
    words: [...subcommands, ...choices],
    flags: [...flags, ...(subcommands.find(({ isDefault }) => isDefault)?.flags ?? []), HELP],
  };
  return [own, ...subcommands.flatMap((child) => placesUnder(`${parent} ${name}`, child))];
}

/** A pattern that matches every place, and the arms of a `case` that set `next` and `flags` for each. */
function tables(commands: readonly Outline[], list: (offers: readonly Offer[]) => string): [string, string] {
  const places = [
    { spellings: ["rookery"], words: commands, flags: [HELP, VERSION] },
    ...commands.flatMap((command) => placesUnder("rookery", command)),
  ];
  const pattern = ({ spellings }: Place): string => spellings.map(quoted).join(" | ");
  const arms = places.map((own) => `    ${pattern(own)}) next=${list(own.words)} flags=${list(own.flags)} ;;`);
  return [places.map(pattern).join(" | "), arms.join("\n")];
}

export function bashScript(commands: readonly Outline[]): string {
  const [anyPlace, arms] = tables(commands, (offers) => quoted(offers.map(({ name }) => name).join(" ")));
  return `# Completion for rookery. In ~/.bashrc: eval "$(rookery completion bash)"
_rookery() {
  local place=rookery word=\${COMP_WORDS[COMP_CWORD]} next flags offer i IFS=' '
  for ((i = 1; i < COMP_CWORD; i++)); do
    case "$place \${COMP_WORDS[i]}" in
      ${anyPlace}) place="$place \${COMP_WORDS[i]}" ;;
      *) break ;;
    esac
  done
  case $place in
${arms}
  esac
  if [[ $word == -* ]]; then next=$flags; elif ((i < COMP_CWORD)); then next=; fi
  # With nothing to offer, bash completes file names.
  COMPREPLY=()
  for offer in $next; do
    if [[ $offer == "$word"* ]]; then COMPREPLY+=("$offer"); fi
  done
}
complete -o default -o bashdefault -F _rookery rookery
`;
}

export function zshScript(commands: readonly Outline[]): string {
  const entry = ({ name, summary }: Offer): string => quoted(summary ? `${name}:${summary}` : name);
  const [anyPlace, arms] = tables(commands, (offers) => `(${offers.map(entry).join(" ")})`);
  return `#compdef rookery
# Completion for rookery. In ~/.zshrc: eval "$(rookery completion zsh)"
_rookery() {
  local place=rookery i
  local -a next flags
  for ((i = 2; i < CURRENT; i++)); do
    case "$place $words[i]" in
      ${anyPlace}) place="$place $words[i]" ;;
      *) break ;;
    esac
  done
  case $place in
${arms}
  esac
  if compset -P 1 '--*='; then
    _files
  elif [[ $PREFIX == -* ]]; then
    _describe flag flags
  else
    { ((i == CURRENT)) && _describe command next } || _files
  fi
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then
  _rookery "$@"
else
  (($+functions[compdef])) || { autoload -Uz compinit && compinit -i }
  compdef _rookery rookery
fi
`;
}
