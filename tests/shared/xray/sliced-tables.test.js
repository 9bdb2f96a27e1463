// Tables of many parameters: how they are read, and what is left of them when some parameters are fixed.
import { join } from "node:path";
import test from "ava";
import fc from "fast-check";
import { loadFit } from "../../../dist/coordinator/input/load-fit.js";
import { readFits } from "../../../dist/shared/fits/file.js";
import { writeFits } from "../../../dist/shared/fits/write.js";
import { Notices } from "../../../dist/shared/notices.js";
import { energyGrid } from "../../../dist/shared/xray/models/energy-grid.js";
import { sliceOf, tableModel } from "../../../dist/shared/xray/models/table-model.js";
import { readOgipTable } from "../../../dist/shared/xray/ogip/table.js";
import { EXAMPLE, folder, near } from "../../helpers/environment.js";

const AXES = { nH: [1, 10, 100], slope: [1, 2], tilt: [0, 30, 60, 90] };
const [LO, HI] = [
  [0.1, 1, 2, 5],
  [1, 2, 5, 20],
];
const GRID = energyGrid({ loKeV: Float64Array.from(LO), hiKeV: Float64Array.from(HI) });
const POINTS = Object.values(AXES).reduce(
  (all, nodes) => all.flatMap((own) => nodes.map((node) => [...own, node])),
  [[]],
);

/** Linear in ln nH and in the others, so that interpolation is exact. */
const spectrum = ([nH, slope, tilt]) => LO.map((keV) => (1 + Math.log(nH)) * (slope + keV) * (10 + tilt));
const extra = ([, slope]) => LO.map((keV) => slope * keV);

function tableFile(points = POINTS, type = "E", width = LO.length) {
  const nodes = [...Object.values(AXES), [0, 5]];
  const column = (name, own, values, length) => ({ name, type: own, values, width: length });
  return writeFits([
    {
      name: "PARAMETERS",
      keywords: { NINTPARM: 3, NADDPARM: 1 },
      columns: [
        column("NAME", "A", [...Object.keys(AXES), "extra"], 12),
        column("METHOD", "J", [1, 0, 0, 0]),
        ...["INITIAL", "MINIMUM"].map((name) =>
          column(
            name,
            "E",
            nodes.map((own) => own[0]),
          ),
        ),
        column("DELTA", "E", [1, 1, 1, 1]),
        column(
          "MAXIMUM",
          "E",
          nodes.map((own) => own.at(-1)),
        ),
        column("NUMBVALS", "J", [3, 2, 4, 0]),
        column("VALUE", "E", nodes, 4),
      ],
    },
    { name: "ENERGIES", keywords: {}, columns: [column("ENERG_LO", "D", LO), column("ENERG_HI", "D", HI)] },
    {
      name: "SPECTRA",
      keywords: {},
      columns: [
        column("ADDSP001", type, points.map(extra), width || undefined),
        column("INTPSPEC", type, points.map(spectrum), width || undefined),
        column("PARAMVAL", "E", points, 3),
      ],
    },
  ]);
}

const read = (...args) => readOgipTable(readFits(tableFile(...args)));

test("a table is the same with its rows in any order, in float64, and in cells of variable length", (t) => {
  const expected = Float32Array.from(POINTS.flatMap((point) => [...spectrum(point), ...extra(point)]));
  for (const args of [[], [POINTS.toReversed()], [POINTS, "D"], [POINTS, "E", 0]])
    t.deepEqual(read(...args).spectra, expected);
});

test("a slice gives the whole table's spectra, whichever parameters are fixed", (t) => {
  const table = read();
  const share = fc.integer({ min: 0, max: 12 }).map((own) => own / 12);
  const four = (own) => fc.array(own, { minLength: 4, maxLength: 4 });
  fc.assert(
    fc.property(four(share), four(fc.boolean()), ([a, b, c, d], areFixed) => {
      const values = [100 ** a, 1 + b, 90 * c, 5 * d, 2];
      const slice = sliceOf(
        table,
        areFixed.map((is, k) => (is ? values[k] : undefined)),
      );
      tableModel("atable", slice)
        .exact(values, { grid: GRID })
        .forEach((photons, bin) =>
          near(t, photons / (2 * (spectrum(values)[bin] + values[3] * extra(values)[bin])), 1, 1e-6),
        );
    }),
    { seed: 1 },
  );
  t.throws(() => tableModel("atable", sliceOf(table, [5])).exact([6, 1, 0, 0, 1], { grid: GRID }), {
    message: /nH at 5, not 6/,
  });
});

test("a fit keeps of each table only what its free parameters reach", (t) => {
  const file = folder(t, { "t.fits": tableFile() })("t.fits");
  const model = `atable{${file}}:a + atable{${file}}:b`;
  const set = { "a.tilt": 45, "b.tilt": "= a.tilt", "b.nH": 3 };
  const { instances } = loadFit(join(EXAMPLE, "../source.pi"), { model, set }, new Notices()).description;
  t.deepEqual(
    instances.map(({ table }) => table.spectra.length / (2 * LO.length)),
    [6, 2],
  );
});
