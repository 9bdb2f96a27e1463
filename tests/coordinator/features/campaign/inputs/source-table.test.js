// How the values in a catalogue's table of sources are read.
import test from "ava";
import { fitOfRow, readSourceTable } from "../../../../../dist/coordinator/features/campaign/inputs/source-table.js";
import { Notices } from "../../../../../dist/shared/notices.js";
import { observation, redshiftedTableFile } from "../../../../helpers/observation.js";

test("a catalogue's redshift is one value, for the source's models alone, tables included", (t) => {
  const at = observation(t, {
    "t.mod": redshiftedTableFile(12),
    "t.csv": 'file,z\ns.pi,0.5\ns.pi,"gaussian(1, 0.1)"\n',
  });
  const read = (options) => readSourceTable(at("t.csv"), undefined, options, new Notices());
  const table = read({ model: `ztbabs * atable{${at("t.mod")}}`, backgroundModel: "apec:sky" });
  t.deepEqual(table.rows[0].parameters, { "ztbabs.Redshift": "0.5", "tab.z": "0.5" });
  t.deepEqual(table.rows[1].parameters, { "ztbabs.Redshift": "gaussian(1, 0.1)", "tab.z": "= ztbabs.Redshift" });
  t.is(fitOfRow(table, table.rows[1])[0].redshift, "ztbabs.Redshift");
  t.deepEqual(read({ model: "zashift * apec" }).rows[0].parameters, { "zashift.Redshift": "0.5" });
});

test("a comma that may mark thousands is refused, and one that marks decimals is read", (t) => {
  const at = observation(t, {
    "thousands.tsv": "file\tz\tdistance\ns.pi\t0.25\t1,200\n",
    "decimals.tsv": "file\tz\tdistance\ns.pi\t0,25\t1,200\n",
  });
  const read = (name) => readSourceTable(at(name), undefined, { model: "powerlaw" }, new Notices());
  t.throws(() => read("thousands.tsv"), { message: /line 2 has "1,200".*Write 1200 or 1.200/ });
  t.like(read("decimals.tsv").rows[0].values, { redshift: "0.25", distance: "1.200" });
});
