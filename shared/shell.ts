import { InputError } from "./errors.js";

/** One word for sh, bash or csh, whatever the text holds. In csh, "!" is special even between single quotes. */
export function shellWord(text: string): string {
  return /^[\w./+:,-]+$/.test(text) ? text : `'${text.replace(/['!]/g, "'\\$&'")}'`;
}

export function shellLine(words: readonly string[]): string {
  return words.map(shellWord).join(" ");
}

/** Splits at spaces outside quotes. Nothing else is special, and no shell sees the text. */
export function splitWords(flag: string, text: string): string[] {
  const word = /(?:[^\s"']|"[^"]*"|'[^']*')+/g;
  const words = text.match(word) ?? [];
  if (words.length === 0 || text.replace(word, "").trim() !== "")
    throw new InputError(`${flag} "${text}" is empty or has an open quote. Give a command and its options.`);
  return words.map((own) => own.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}
