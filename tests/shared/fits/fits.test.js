import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import test from "ava";
import fc from "fast-check";
import { fileInfo } from "../../../dist/coordinator/index.js";
import { arfFile } from "../../../dist/scripts/ogip-files.js";
import { InputError } from "../../../dist/shared/errors.js";
import { BinaryTable, isBinaryTable } from "../../../dist/shared/fits/binary-table.js";
import { readFits } from "../../../dist/shared/fits/file.js";
import { readImage } from "../../../dist/shared/fits/image.js";
import { formatCards, writeFits } from "../../../dist/shared/fits/write.js";
import { readArf } from "../../../dist/shared/xray/ogip/arf.js";
import { readPha } from "../../../dist/shared/xray/ogip/pha.js";
import { readRmf } from "../../../dist/shared/xray/ogip/rmf.js";
import { DATA, folder, needing, python, ROOT } from "../../helpers/environment.js";
import { imageFile } from "../../helpers/image.js";
import { EDGES, fill, pha, rmf } from "../../helpers/observation.js";

const cellsOf = (table, name) => Array.from({ length: table.rowCount }, (_, row) => [...table.cell(name, row)]);

test("any table reads back as written, gzipped or not", (t) => {
  const row = fc.tuple(fc.integer(), fc.double({ noNaN: true }), fc.array(fc.float({ noNaN: true }), { maxLength: 9 }));
  const word = fc.stringMatching(/^[!-%'-~]([ -%'-~]{0,20}[!-%'-~])?$/);
  fc.assert(
    fc.property(
      fc.array(row, { minLength: 1 }),
      word,
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.boolean(),
      (rows, WORD, SIZE, zipped) => {
        const columns = ["J", "D", "E"].map((type, k) => ({
          name: `C${k}`,
          type,
          values: rows.map((cells) => cells[k]),
        }));
        const bytes = writeFits([{ name: "T", keywords: { WORD, SIZE, YES: true }, columns }]);
        const table = new BinaryTable(readFits(zipped ? gzipSync(bytes) : bytes)[1]);
        t.deepEqual(
          [[...table.scalars("C0")], [...table.scalars("C1")], cellsOf(table, "C2")],
          columns.map(({ values }) => values),
        );
        t.deepEqual(
          ["WORD", "SIZE", "YES"].map((keyword) => table.header.get(keyword)),
          [WORD, SIZE + 0, true],
        );
      },
    ),
    { seed: 1 },
  );
});

test("a damaged file gives an input error or a result, never a crash", (t) => {
  const cases = [
    [rmf(), readRmf],
    [pha(), (hdus) => readPha(hdus, { role: "source" })],
    [arfFile(EDGES, fill(1)), readArf],
    [
      imageFile(
        [
          [1, 2],
          [3, 4],
        ],
        { BSCALE: 2, LTM1_1: 1 },
      ),
      readImage,
    ],
  ];
  const change = fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from("0123456789-.E'PQ "))));
  let refusedCount = 0;
  fc.assert(
    fc.property(
      fc.constantFrom(...cases),
      fc.array(change, { minLength: 1, maxLength: 40 }),
      ([clean, read], changes) => {
        const bytes = Buffer.from(clean);
        for (const [at, value] of changes) bytes[at % bytes.length] = value;
        try {
          read(readFits(bytes));
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          refusedCount++;
        }
      },
    ),
    { seed: 1, numRuns: 3000 },
  );
  t.true(refusedCount > 300);
});

test("any value in any keyword gives an input error or a result, never a crash", async (t) => {
  const values = [
    0,
    -1,
    1,
    2,
    3,
    8,
    16,
    64,
    -64,
    0.5,
    1e9,
    1e300,
    "",
    "0J",
    "2J",
    "1PE",
    "1QD",
    "9999999999E",
    "8A",
    "IMAGE",
    "RATE",
    true,
  ];
  const clean = { "s.pi": pha(), "s.rmf": rmf(), "s.arf": arfFile(EDGES, fill(1)), "i.fits": imageFile([[1, 2]]) };
  const at = folder(t, clean);
  const change = fc.tuple(fc.nat(), fc.constantFrom(...values));
  let problems = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...Object.keys(clean)),
      fc.array(change, { minLength: 1, maxLength: 3 }),
      async (name, changes) => {
        const bytes = Buffer.from(clean[name]);
        const places = [...bytes.toString("latin1").matchAll(/[A-Z\d_ ]{8}= /g)].filter(
          ({ index }) => index % 80 === 0,
        );
        for (const [which, value] of changes) {
          const place = places[which % places.length];
          bytes.write(formatCards(place[0].slice(0, 8), value), place.index, "latin1");
        }
        writeFileSync(at(name), bytes);
        try {
          problems += (await fileInfo(at(name === "i.fits" ? name : "s.pi"))).problems.length;
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
        }
        writeFileSync(at(name), clean[name]);
      },
    ),
    { seed: 1, numRuns: Number(process.env.RUNS ?? 1500) },
  );
  t.true(problems > 200);
});

test("a file cut anywhere before its last value is refused", (t) => {
  const bytes = rmf();
  const end = bytes.length - 2880 + 20 * 12;
  for (let length = 0; length < end; length += 97)
    t.throws(() => readRmf(readFits(bytes.subarray(0, length))), { instanceOf: InputError });
  t.is(readRmf(readFits(bytes.subarray(0, end))).channels.length, 20);
  t.throws(() => readFits(gzipSync(bytes).subarray(0, 200)), { message: /gzip data are truncated/ });
});

test("a header that claims more than the file holds is refused before anything is allocated", (t) => {
  const text = pha()
    .toString("latin1")
    .replace(/NAXIS2 {2}= +20/, `NAXIS2  = ${"9".repeat(15).padStart(20)}`);
  t.throws(() => readFits(Buffer.from(text, "latin1")), { message: /truncated: SPECTRUM should hold/ });
});

needing("astropy")(
  "scaled, unsigned, null, 64-bit and variable-length columns and long strings read as astropy wrote them",
  async (t) => {
    const path = folder(t)("t.fits");
    await python(
      `import numpy as np; from astropy.io import fits
C = fits.Column
table = fits.BinTableHDU.from_columns([
  C("bits", "11X", array=np.zeros((2, 11), bool)), C("name", "6A", array=["ab", "cdefgh"]), C("byte", "B", array=[0, 255]),
  C("u16", "I", bzero=32768, array=np.array([0, 65535], "u2")), C("u64", "K", bzero=2**63, array=np.array([3, 2**40], "u8")),
  C("scaled", "I", array=[4, -2]), C("nulls", "J", null=-9, array=[-9, 7]), C("fixed", "3D", array=[[1, 2, 3], [4, 5, 6.5]]),
  C("wide", "QE()", array=np.array([np.array([1.5], "f4"), np.array([2, 3, 4], "f4")], object)), C("flag", "L", array=[True, False])])
table.header["RESPFILE"] = "it's/" + "long/" * 40
table.writeto(sys.argv[1]); fits.setval(sys.argv[1], "TSCAL6", value=0.5, ext=1); fits.setval(sys.argv[1], "TZERO6", value=10, ext=1); print(0)`,
      path,
    );
    const table = new BinaryTable(readFits(readFileSync(path))[1]);
    const expected = {
      BYTE: [0, 255],
      U16: [0, 65535],
      U64: [3, 2 ** 40],
      SCALED: [12, 9],
      NULLS: [NaN, 7],
      FLAG: [1, 0],
    };
    for (const [name, values] of Object.entries(expected)) t.deepEqual([...table.scalars(name)], values, name);
    t.deepEqual(cellsOf(table, "FIXED"), [
      [1, 2, 3],
      [4, 5, 6.5],
    ]);
    t.deepEqual(cellsOf(table, "WIDE"), [[1.5], [2, 3, 4]]);
    t.is(table.text("NAME", 0), "ab");
    t.is(table.header.text("RESPFILE"), `it's/${"long/".repeat(40)}`);
  },
);

needing("astropy", "data")("every number column of real files, and of ours, sums as in astropy", async (t) => {
  const real = [
    "3c273/3c273.rmf",
    "3c273/3c273.pi",
    "xmm-pn/pn.rmf",
    "odd-files/3c120_pha2.gz",
    "fermi-gbm/me.rsp",
    "exosat/s54405.rsp",
  ];
  const paths = [...real.map((name) => join(DATA, name)), join(ROOT, "examples/absorbed-source/source.rmf")];
  const sums = await python(
    `import numpy as np; from astropy.io import fits
total = lambda column: float(sum(np.sum(np.asarray(cell, float)) for cell in column))
print(json.dumps([[{c.name.upper(): total(h.data[c.name]) for c in h.columns if "A" not in c.format} for h in fits.open(p)[1:3]] for p in sys.argv[1:]]))`,
    ...paths,
  );
  paths.forEach((path, i) => {
    const tables = readFits(readFileSync(path)).filter(isBinaryTable);
    sums[i].forEach((columns, k) => {
      for (const [name, sum] of Object.entries(columns)) {
        const actual = cellsOf(new BinaryTable(tables[k]), name)
          .flat()
          .reduce((a, b) => a + b, 0);
        t.true(Math.abs(actual - sum) <= 1e-9 * Math.abs(sum), `${path} ${name}: ${actual}, ${sum}`);
      }
    });
  });
});
