import { isScalar, parseDocument, stringify, visit } from "yaml";
import { InputError, messageOf } from "../../shared/errors.js";
import { decodeText, plainPunctuation } from "../../shared/text-decoding.js";

/**
 * The values of these keys are kept as text. Parsed as numbers, `8.0` (keV) would become `8` (a bin), and the file name
 * `001` would become `1`.
 */
const VERBATIM_KEYS = ["file", "rmf", "arf", "background", "ignore", "image", "psf", "mask"];

/** Repairs what YAML would reject in a hand-written file: typographic punctuation, tabs, and `ignore: **-0.5`. */
function repairYaml(text: string): string {
  return plainPunctuation(text)
    .replace(/^[ \t]+/gm, (indent) => indent.replaceAll("\t", "  "))
    .replace(/^([ -]*ignore:[ \t]+)(\*[^#\n]*?|[\d.:][^#\n]*?:)[ \t]*(#.*)?$/gm, '$1"$2"'); // to YAML, a bare * starts an alias, and a last : a mapping
}

/** Parses a fit file, without checking its keys. */
export function parseFitYaml(bytes: Buffer): unknown {
  const text = repairYaml(decodeText(bytes));
  const document = parseDocument(text, { merge: true, logLevel: "error" });
  const [error] = document.errors;
  if (error) {
    const line = error.linePos?.[0].line ?? 1;
    const cause =
      error.code === "MULTIPLE_DOCS" ? "It holds more than one document" : error.message.replace(/ at line \d+.*/s, "");
    throw new InputError(
      `line ${line} ("${text.split("\n")[line - 1]?.trim().slice(0, 80)}") is not valid YAML. ${cause}.`,
    );
  }
  if (document.contents === null)
    throw new InputError('the file is empty. A fit file needs at least "data" and "model".');
  visit(document, {
    Pair(_, { key, value }) {
      if (
        isScalar(key) &&
        VERBATIM_KEYS.includes(String(key.value)) &&
        isScalar(value) &&
        typeof value.value === "number"
      ) {
        value.value = value.source;
      }
    },
  });
  try {
    return document.toJS();
  } catch (cause) {
    throw new InputError(`it is not valid YAML: ${messageOf(cause)}. Put a value that starts with * in quotes.`);
  }
}

export function formatFitYaml(value: unknown): string {
  return `# The fit as it was run, with every default written out.\n${stringify(value, { lineWidth: 0, aliasDuplicateObjects: false })}`;
}
