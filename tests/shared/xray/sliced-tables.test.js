// What is left of a table model when some of its parameters are fixed.
import { join } from "node:path";
import test from "ava";
import fc from "fast-check";
import { loadFit } from "../../../dist/coordinator/input/load-fit.js";
import { Notices } from "../../../dist/shared/notices.js";
import { energyGrid } from "../../../dist/shared/xray/models/energy-grid.js";
import { sliceTable, tableModel } from "../../../dist/shared/xray/models/table-model.js";
import { EXAMPLE, folder, near } from "../../helpers/environment.js";
import { extra, HI, LO, readTable, spectrum, tableFile } from "../../helpers/three-axis-table.js";

const GRID = energyGrid({ loKeV: Float64Array.from(LO), hiKeV: Float64Array.from(HI) });

test("a slice gives the whole table's spectra, whichever parameters are fixed", (t) => {
  const table = readTable();
  const share = fc.integer({ min: 0, max: 12 }).map((twelfths) => twelfths / 12);
  const four = (arbitrary) => fc.array(arbitrary, { minLength: 4, maxLength: 4 });
  fc.assert(
    fc.property(four(share), four(fc.boolean()), ([a, b, c, d], areFixed) => {
      const values = [100 ** a, 1 + b, 90 * c, 5 * d, 2];
      const slice = sliceTable(
        table,
        areFixed.map((isFixed, k) => (isFixed ? values[k] : undefined)),
      );
      tableModel("atable", slice)
        .exact(values, { grid: GRID })
        .forEach((photons, bin) =>
          near(t, photons / (2 * (spectrum(values)[bin] + values[3] * extra(values)[bin])), 1, 1e-6),
        );
    }),
    { seed: 1 },
  );
  t.throws(() => tableModel("atable", sliceTable(table, [5])).exact([6, 1, 0, 0, 1], { grid: GRID }), {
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
