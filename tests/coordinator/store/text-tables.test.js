import test from "ava";
import fc from "fast-check";
import { writeFileSync } from "node:fs";
import { readTable } from "../../../dist/coordinator/store/read-table.js";
import { folder } from "../../helpers/environment.js";

const ENCODINGS = [
  (text) => text,
  (text) => `\ufeff${text}`,
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) => Buffer.from(text, "utf16le").swap16(),
  (text) => Buffer.from(text, "latin1"),
];

test("a table reads the same in any encoding, line ending, separator, quoting and decimal mark", (t) => {
  const path = folder(t)("table.txt");
  const names = ["weight", "logl", "größe"];
  const rows = fc.array(fc.array(fc.double({ noNaN: true, noDefaultInfinity: true }), { minLength: 3, maxLength: 3 }), {
    minLength: 1,
    maxLength: 4,
  });
  const form = fc.record({
    encode: fc.constantFrom(...ENCODINGS),
    ending: fc.constantFrom("\n", "\r\n", "\r"),
    separator: fc.constantFrom(" ", "   ", "\t", ",", ", ", ";", " | "),
    opening: fc.constantFrom("", "# ", "# a title\n", "\n"),
    quote: fc.constantFrom("", '"'),
    mark: fc.constantFrom(".", ","),
    isPadded: fc.boolean(),
  });
  fc.assert(
    fc.property(rows, form, (numbers, { encode, ending, separator, opening, quote, mark, isPadded }) => {
      const line = (cells) => cells.map((cell) => quote + cell + quote).join(separator) + (isPadded ? separator : "");
      const written = numbers.map((row) =>
        row.map((value) => String(value).replace(".", separator.includes(",") ? "." : mark)),
      );
      writeFileSync(path, encode(`${opening}${[names, ...written, []].map(line).join("\n")}`.replaceAll("\n", ending)));
      const table = readTable(path, true);
      t.deepEqual([table.names, [...table.values]], [names, numbers.flat().map((value) => value + 0)]);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("a damaged line is named, and never passed over", (t) => {
  const at = folder(t, {
    short: "a b\n1 2\n3\n",
    word: "a,b\n1,2\n3,x\n",
    error: "a,b\n1,2\n#DIV/0!,3\n",
    gap: "a;b;c\n1;2;3\n1;;3\n",
    half: "a\n0,5\n",
  });
  for (const name of ["short", "word", "error", "gap"])
    t.throws(() => readTable(at(name), true), { message: /line 3 is not/ });
  t.throws(() => readTable(at("half"), true), { message: /decimal point/ });
});
