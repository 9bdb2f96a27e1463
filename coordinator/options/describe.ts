// An option in words: its flag, its name in messages, and its help.
import type { Option } from "./declaration.js";

/** "live-points" for "livePoints", and "dkl" for "dKL". */
export function flagName(name: string): string {
  return name.replace(/[A-Z](?=[a-z])/g, "-$&").toLowerCase();
}

export function hasFlag({ type, flag }: Option): boolean {
  return type.flagSyntax !== undefined && flag !== false;
}

/** How a message names an option, for users of the command and of the library alike: "--live-points (livePoints)". */
export function optionLabel(name: string): string {
  return flagName(name) === name ? `--${name}` : `--${flagName(name)} (${name})`;
}

/** As `optionLabel`, for a switch that is turned off. */
export function negatedLabel(name: string): string {
  return `--no-${optionLabel(name).slice(2)}`;
}

/** The help, with the words that the option accepts. */
export function describeOption({ help, type: { choices } }: Option): string {
  return choices ? `${help}: ${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}` : help;
}

/** The doc comment of the option in the published types. */
export function docCommentOf(declared: Option): string {
  const defaultText = declared.defaultText ?? JSON.stringify(declared.default);
  return `${describeOption(declared)}.${defaultText === undefined ? "" : ` Default: ${defaultText}.`}`;
}
