import { InputError } from "./errors.js";

/** Recognises UTF-16 by its byte-order mark, or else by the zero byte in its first character, if that is ASCII. */
function encodingOf(bytes: Buffer): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return "utf-16le";
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)) return "utf-16be";
  return "utf-8";
}

/**
 * Replaces the typographic spaces, dashes and quotes of text pasted from a word processor or a web page by ASCII ones.
 */
export function plainPunctuation(text: string): string {
  return text
    .replace(/[\u00a0\u2007\u2009\u202f]/g, " ")
    .replace(/[\u200b\ufeff]/g, "")
    .replace(/[\u2010-\u2013\u2212]/g, "-")
    .replace(/[\u201c\u201d]/g, '"')
    .replace(/[\u2018\u2019]/g, "'");
}

/** Decodes a text file in UTF-8, UTF-16 or Windows-1252, with any line ending. */
export function decodeText(bytes: Buffer): string {
  let text: string;
  try {
    text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  if (text.includes("\0")) throw new InputError("this is not a text file. Check the name.");
  // A Control-Z marks the end of a file from DOS.
  return (text.endsWith("\x1a") ? text.slice(0, -1) : text).replace(/\r*\n|\r/g, "\n");
}
