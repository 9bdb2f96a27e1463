// Input beyond the stated limits is refused at once, by a process that may have only 600 MB.
import { truncateSync } from "node:fs";
import { deflateRawSync, constants } from "node:zlib";
import { boundsTable, matrixTable } from "../../../dist/scripts/ogip-files.js";
import { writeFits } from "../../../dist/shared/fits/write.js";
import { COMMAND, launch } from "../../helpers/command.js";
import { needing } from "../../helpers/environment.js";
import { imageFile } from "../../helpers/image.js";
import { EDGES, observation, pha } from "../../helpers/observation.js";

const PRLIMIT = "/usr/bin/prlimit";
const capped = (at, args) =>
  launch(PRLIMIT, ["--data=600000000", process.execPath, COMMAND, "eval", ...args], { cwd: at() });
const PLAIN = ["s.pi", "--model", "powerlaw"];

/** 3 GiB of zeros in 3 MB. Each deflate block stands alone, so one can be repeated. */
function gzipBomb() {
  const block = deflateRawSync(Buffer.alloc(2 ** 24), { finishFlush: constants.Z_FULL_FLUSH });
  return Buffer.concat([Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3]), ...new Array(192).fill(block)]);
}

/** 30,000 rows that all point to the same 10,000 values. */
function sharedRows() {
  const edges = Array.from({ length: 30_001 }, (_, i) => 1 + i);
  const table = matrixTable(
    edges,
    edges.slice(1).map(() => [1]),
  );
  const cells = {
    N_CHAN: edges.slice(1).map(() => [10_000]),
    MATRIX: edges.slice(1).map((_, row) => new Array(row ? 0 : 10_000).fill(1)),
  };
  const bytes = writeFits([
    { ...table, columns: table.columns.map((column) => ({ ...column, values: cells[column.name] ?? column.values })) },
    boundsTable(EDGES),
  ]);
  // Copy the first row's MATRIX descriptor, 8 bytes at offset 26 of its 34, into every other row.
  const first = 2880 * Math.ceil((bytes.indexOf("END     ", 2880) + 80) / 2880) + 26;
  for (let row = 1; row < 30_000; row++) bytes.copy(bytes, first + 34 * row, first, first + 8);
  return bytes;
}

/** A FITS file with a false value for this header keyword. */
const claiming = (bytes, keyword, value) =>
  Buffer.from(
    bytes.toString("latin1").replace(new RegExp(`(?<=${keyword} += ) +\\d+`), String(value).padStart(20)),
    "latin1",
  );

needing(PRLIMIT)("an ordinary spectrum is evaluated under the cap", async (t) => {
  t.is((await capped(observation(t), PLAIN)).status, 0);
});

for (const [title, files, args, message] of [
  [
    "a file of 2 GiB",
    (at) => truncateSync(at("s.rmf"), 2 ** 31),
    PLAIN,
    /s.rmf: it has 2147483648 bytes, over the limit/,
  ],
  [
    "a small file that unpacks to 3 GiB",
    { "s.rmf": gzipBomb },
    PLAIN,
    /s.rmf: it unpacks to more than the limit of 2 GiB/,
  ],
  [
    "a small response of 3e8 elements",
    { "s.rmf": sharedRows },
    PLAIN,
    /s.rmf: it has more elements than the limit of 2e8/,
  ],
  [
    "a spectrum that claims 1e8 rows",
    { "s.pi": () => claiming(pha(), "NAXIS2", 1e8) },
    PLAIN,
    /s.pi: the file is truncated/,
  ],
  [
    "a table that claims 1e9 columns",
    { "s.pi": () => claiming(pha(), "TFIELDS", 1e9) },
    PLAIN,
    /s.pi: the header is damaged/,
  ],
  [
    "an image that claims 1e9 pixels",
    { "i.fits": () => claiming(imageFile([[1]]), "NAXIS1", 1e9) },
    ["i.fits", "--model", "const2d"],
    /truncated/,
  ],
  [
    "1,002 free parameters",
    {},
    ["s.pi", "--model", Array.from({ length: 501 }, (_, i) => `pow:p${i}`).join("+")],
    /1002 parameters are free, over the limit of 1000/,
  ],
  [
    "65 levels of brackets",
    {},
    ["s.pi", "--model", `${"(".repeat(65)}pow${")".repeat(65)}`],
    /deeper than the limit of 64/,
  ],
  [
    "a fit file whose aliases multiply",
    {
      "f.yaml": () =>
        Array.from({ length: 12 }, (_, i) => `a${i}: &a${i} [${new Array(9).fill(i ? `*a${i - 1}` : "x")}]`).join("\n"),
    },
    ["f.yaml"],
    /f.yaml: it is not valid YAML/,
  ],
]) {
  needing(PRLIMIT)(`${title} is refused`, async (t) => {
    const at = observation(t, Object.fromEntries(Object.entries(files).map(([name, make]) => [name, make()])));
    if (typeof files === "function") files(at);
    const { status, stderr } = await capped(at, args);
    t.is(status, 2, stderr);
    t.regex(stderr, message);
  });
}
