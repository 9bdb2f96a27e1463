import { InputError } from "./errors.js";

/** Quotes any text as one word for sh, bash or csh. In csh, "!" is special even between single quotes. */
export function shellQuote(text: string): string {
  return /^[\w./+:,-]+$/.test(text) ? text : `'${text.replace(/['!]/g, "'\\$&'")}'`;
}

/** Quotes each word, and joins them into a command line. */
export function shellJoin(words: readonly string[]): string {
  return words.map(shellQuote).join(" ");
}

/** Splits a flag's value at spaces outside quotes, and removes the quotes. No other character is special. */
export function splitWords(flag: string, text: string): string[] {
  const wordPattern = /(?:[^\s"']|"[^"]*"|'[^']*')+/g;
  const words = text.match(wordPattern) ?? [];
  if (words.length === 0 || text.replace(wordPattern, "").trim() !== "")
    throw new InputError(`${flag} "${text}" is empty or has an open quote. Give a command and its options.`);
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}
