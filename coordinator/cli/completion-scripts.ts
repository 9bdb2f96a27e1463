// The scripts hold every command and flag, so that the Tab key does not wait for Node to start.
import type { Outline } from "./outline.js";

interface Suggestion {
  readonly name: string;
  readonly summary: string;
}

/** What can follow some command words, such as "rookery slurm fit". */
interface CompletionContext {
  readonly spellings: readonly string[];
  readonly words: readonly Suggestion[];
  readonly flags: readonly Suggestion[];
}

const HELP = { name: "--help", summary: "Show help" };
const VERSION = { name: "--version", summary: "Show the version" };

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

function contextsUnder(
  parent: string,
  { name, aliases, positionals, flags, subcommands }: Outline,
): CompletionContext[] {
  const choices = (positionals.at(0)?.choices ?? []).map((choice) => ({ name: choice, summary: "" }));
  const context = {
    spellings: [name, ...aliases].map((word) => `${parent} ${word}`),
    words: [...subcommands, ...choices],
    flags: [...flags, ...(subcommands.find(({ isDefault }) => isDefault)?.flags ?? []), HELP],
  };
  return [context, ...subcommands.flatMap((child) => contextsUnder(`${parent} ${name}`, child))];
}

/** A pattern that matches every context, and the arms of a `case` that set `next` and `flags` for each. */
function casePatterns(
  commands: readonly Outline[],
  list: (suggestions: readonly Suggestion[]) => string,
): [string, string] {
  const contexts = [
    { spellings: ["rookery"], words: commands, flags: [HELP, VERSION] },
    ...commands.flatMap((command) => contextsUnder("rookery", command)),
  ];
  const pattern = ({ spellings }: CompletionContext): string => spellings.map(quoted).join(" | ");
  const arms = contexts.map(
    (context) => `    ${pattern(context)}) next=${list(context.words)} flags=${list(context.flags)} ;;`,
  );
  return [contexts.map(pattern).join(" | "), arms.join("\n")];
}

export function bashScript(commands: readonly Outline[]): string {
  const [anyContext, arms] = casePatterns(commands, (suggestions) =>
    quoted(suggestions.map(({ name }) => name).join(" ")),
  );
  return `# Completion for rookery. In ~/.bashrc: eval "$(rookery completion bash)"
_rookery() {
  local place=rookery word=\${COMP_WORDS[COMP_CWORD]} next flags offer i IFS=' '
  for ((i = 1; i < COMP_CWORD; i++)); do
    case "$place \${COMP_WORDS[i]}" in
      ${anyContext}) place="$place \${COMP_WORDS[i]}" ;;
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
  const entry = ({ name, summary }: Suggestion): string => quoted(summary ? `${name}:${summary}` : name);
  const [anyContext, arms] = casePatterns(commands, (suggestions) => `(${suggestions.map(entry).join(" ")})`);
  return `#compdef rookery
# Completion for rookery. In ~/.zshrc: eval "$(rookery completion zsh)"
_rookery() {
  local place=rookery i
  local -a next flags
  for ((i = 2; i < CURRENT; i++)); do
    case "$place $words[i]" in
      ${anyContext}) place="$place $words[i]" ;;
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
