// Input that would give a wrong number in silence.
import test from "ava";
import { fitOfRow, readSourceTable } from "../../../dist/coordinator/features/campaign/source-table.js";
import { evaluate, predictionBand } from "../../../dist/coordinator/index.js";
import { writeFits } from "../../../dist/shared/fits/write.js";
import { Notices } from "../../../dist/shared/notices.js";
import { folder } from "../../helpers/environment.js";
import { imageFile, rowsOf } from "../../helpers/image.js";
import {
  BACKGROUND,
  COUNTS,
  DIAGONAL,
  evaluateOn,
  fill,
  observation,
  PARAMETERS,
  pha,
  rmf,
} from "../../helpers/observation.js";

async function warningsOf(input, options = {}) {
  const said = [];
  await evaluate(input, { ...options, onNotice: ({ level, text }) => level === "warning" && said.push(text) });
  return said.join("\n");
}

/** An additive table from 0.5 to `hiKeV`, with a redshift. */
function tableFile(hiKeV) {
  const columns = (all) => Object.entries(all).map(([name, values]) => ({ name, type: "E", values }));
  const axis = { METHOD: [0], INITIAL: [1], DELTA: [-1], MINIMUM: [1], MAXIMUM: [2], NUMBVALS: [2], VALUE: [[1, 2]] };
  const name = { name: "NAME", type: "A", values: ["p"], width: 1 };
  return writeFits(
    [
      { name: "PARAMETERS", keywords: { NINTPARM: 1 }, columns: [name, ...columns(axis)] },
      { name: "ENERGIES", keywords: {}, columns: columns({ ENERG_LO: [0.5], ENERG_HI: [hiKeV] }) },
      { name: "SPECTRA", keywords: {}, columns: columns({ PARAMVAL: [1, 2], INTPSPEC: [1, 2] }) },
    ],
    { MODLNAME: "tab", ADDMODEL: true, REDSHIFT: true },
  );
}

const WITH_BACKGROUND = pha({ COUNTS }, { BACKFILE: "b.pi" });

test("a background without BACKSCAL, and a companion from another instrument, get warnings", async (t) => {
  const said = async (source, keywords) =>
    (await evaluateOn(t, { "s.pi": source, "b.pi": pha({ COUNTS: BACKGROUND }, keywords) })).notices;
  t.notRegex(await said(WITH_BACKGROUND, {}), /BACKSCAL|INSTRUME/);
  t.regex(await said(WITH_BACKGROUND, { BACKSCAL: undefined }), /warning: .*b.pi: BACKSCAL is missing/);
  t.regex(await said(WITH_BACKGROUND, { INSTRUME: "FPMB" }), /warning: .*its background .*b.pi has "FPMB"/);
  t.regex(await said(pha({ COUNTS }, { INSTRUME: "FPMA" })), /warning: .*its effective area .*s.arf has "CCD"/);
  t.notRegex(await said(pha({ COUNTS }, { BACKSCAL: undefined })), /BACKSCAL/);
});

test("--background auto models the background that the fit file names, not the header's", async (t) => {
  const other = pha({ COUNTS: BACKGROUND.map((own) => 3 * own) });
  const at = observation(t, { "s.pi": WITH_BACKGROUND, "b.pi": pha({ COUNTS: BACKGROUND }), "other.pi": other });
  const file = { data: [{ file: at("s.pi"), background: at("other.pi") }], model: "powerlaw", parameters: PARAMETERS };
  t.deepEqual(await evaluate(file, { background: "auto" }), await evaluate(file, { backgroundModel: "auto" }));
});

test("the same counts in two entries get a warning, unless their ranges are apart", async (t) => {
  const file = observation(t)("s.pi");
  const over = (...ranges) => warningsOf({ data: ranges.map((range) => ({ file, range })), model: "powerlaw" });
  t.regex(await over([1, 5], [4, 8]), /entries 1 and 2 fit the same counts/);
  t.is(await over([1, 5], [5, 8]), "");
});

test("a redshift for luminosities that the model lacks, or the reverse, gets a warning", async (t) => {
  const file = observation(t)("s.pi");
  const under = (options) => warningsOf(file, { model: "zpowerlw", ...options });
  t.regex(await under({ redshift: 1 }), /zpowerlw.Redshift is frozen at 0/);
  t.regex(await under({ distance: 6000, set: { Redshift: 1 } }), /observer's frame/);
  t.is(await under({ redshift: 1, set: { Redshift: 1 } }), "");
  t.is(await under({ redshift: 1, set: { Redshift: 0 } }), "");
  t.is(await under({ distance: 10 }), "");
});

test("a table that ends within the fitted energies or a flux's band gets a warning", async (t) => {
  const at = observation(t, { "t.mod": tableFile(12) });
  const under = (options) => warningsOf(at("s.pi"), { model: `atable{${at("t.mod")}} + powerlaw`, ...options });
  t.is(await under({}), "");
  t.regex(await under({ set: { z: 1 } }), /covers only 0.25-6 keV of the 0.5-10.5 keV/);
  t.regex(await under({ flux: ["2:50"] }), /covers only 0.5-12 keV of the 0.5-50 keV/);
});

test("settings that contradict each other, or that would be passed over, are refused", async (t) => {
  await t.throwsAsync(evaluateOn(t, {}, { ignore: "bad", quality: "all" }), { message: /contradict/ });
  const files = { "s.pi": WITH_BACKGROUND, "b.pi": pha({ COUNTS: BACKGROUND }) };
  const freeBand = { backgroundModel: "cflux * powerlaw:sky", set: { Emin: "uniform(1, 2)" } };
  await t.throwsAsync(evaluateOn(t, files, freeBand), { message: /Emin and Emax must be fixed/ });
  await t.throwsAsync(predictionBand([1], [1, 2], Number, { weight: [0, 1] }), { message: /Did you mean "weights"/ });
});

test("a catalogue's redshift is one value, for the source's models alone, tables included", (t) => {
  const at = observation(t, { "t.mod": tableFile(12), "t.csv": 'file,z\ns.pi,0.5\ns.pi,"gaussian(1, 0.1)"\n' });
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

test("a bin that no model of the background can reach is left out, though the source has no counts there", async (t) => {
  const blind = rmf({ rows: DIAGONAL.with(6, fill(0)) });
  const files = { "s.pi": WITH_BACKGROUND, "b.pi": pha({ COUNTS: BACKGROUND }), "s.rmf": blind };
  const { statistic, bins, notices } = await evaluateOn(t, files, { backgroundModel: "powerlaw:sky" });
  t.true(Number.isFinite(statistic));
  t.is(bins, 2 * 19);
  t.regex(notices, /channels 7 are left out/);
});

test("a number with its thousands marked is no value and delta, and a band must have energies to sum", async (t) => {
  for (const norm of ["1,250.5", "1.250,5", "1 250"])
    await t.throwsAsync(evaluateOn(t, {}, { set: { norm } }), { message: /is not one number/ });
  await t.throwsAsync(evaluateOn(t, {}, { range: [1, Infinity] }), { message: /1 to infinity is not two energies/ });
  await t.throwsAsync(evaluateOn(t, {}, { flux: ["0:0.0005"] }), { message: /lies below/ });
});

test("an excluded region that can exclude nothing is not passed over", async (t) => {
  const file = folder(t, { "i.fits": imageFile(rowsOf(9, 9, () => 1)) })("i.fits");
  const under = (mask) => warningsOf(file, { model: "const2d", mask });
  t.is(await under("field() - circle(5, 5, 2)"), "");
  t.regex(await under("field() - circle(4000, 4000, 2)"), /what its mask excludes lies outside it/);
  for (const shape of ["annulus(5, 5, 3, 1)", "box(5, 5, -2, 2)"])
    await t.throwsAsync(under(`field() - ${shape}`), { message: /negative size/ });
});
