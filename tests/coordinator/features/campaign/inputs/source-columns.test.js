// A catalogue's table as people keep it: with remarks, units, totals and notes.
import { writeFileSync } from "node:fs";
import test from "ava";
import fc from "fast-check";
import { readSourceTable } from "../../../../../dist/coordinator/features/campaign/inputs/source-table.js";
import { catalogue, evaluate } from "../../../../../dist/coordinator/index.js";
import { Notices } from "../../../../../dist/shared/notices.js";
import { campaignFolder, QUICK, rowsOf } from "../../../../helpers/campaign.js";
import { near } from "../../../../helpers/environment.js";
import { observation } from "../../../../helpers/observation.js";

function reader(t) {
  const at = observation(t);
  return (text, options) => {
    writeFileSync(at("t.csv"), text);
    const notices = new Notices();
    const table = readSourceTable(at("t.csv"), undefined, { model: "tbabs * zpowerlw", ...options }, notices);
    const sources = table.rows.map(({ name, values, parameters }) => ({ name, values, parameters }));
    const said = notices.all.map(({ text: sentence }) => sentence).join("\n");
    return { ...table, sources, said, warnings: notices.warnings.join("\n") };
  };
}

const CLEAN = "name,file,z,nH\na,s.pi,0.5,0.02\nb,s.pi,1,0.03\n";

for (const [title, text, said] of [
  ["remarks", "name,remarks,file,z,nH\na,bright,s.pi,0.5,0.02\nb,,s.pi,1,0.03\n", /Copied .* "remarks"/],
  ["remarks with commas, or none", "name,file,z,nH,Notes\na,s.pi,0.5,0.02,faint, but seen\nb,s.pi,1,0.03\n", /"Notes"/],
  ["remarks with spaces", "name file z nH comment\na s.pi 0.5 0.02 seen by two\nb s.pi 1 0.03\n", /"comment"/],
  ["two columns of remarks", "name,x,file,z,nH,x\na,,s.pi,0.5,0.02,\nb,,s.pi,1,0.03,\n", /"x", "x_2"/],
  ["an id beside the name", "id,name,file,z,nH\n1,a,s.pi,0.5,0.02\n2,b,s.pi,1,0.03\n", /Copied .* "id"/],
  ["headings in words", "Name,File name,Red shift,N_H\na,s.pi,0.5,0.02\nb,s.pi,1,0.03\n", /"N_H" sets tbabs.nH/],
  ["a total", `${CLEAN}Total,,1.5,0.05\n`, /line 4 \("Total"\) is a summary/],
  ["a short total", `${CLEAN}\n,,,\nTOTAL:,2\n`, /line 6 .* is a summary/],
  ["a footer", `${CLEAN}\nExported on 3 May by Anna, from TOPCAT\n`, /line 5 .* is a note/],
  ["a spreadsheet's footer", `${CLEAN}Note: b is a blazar,,,\n(2 rows),,,\n`, /line 5 .* is a note/],
  ["two tables in one", "name,file,z,nH\na,s.pi,0.5,0.02\nname,file,z,nH\nb,s.pi,1,0.03\n", /column names again/],
  ["a row of units", CLEAN.replace("\n", "\n,,-,10^22 cm^-2\n"), /redshifts sets/],
  ["units in brackets", CLEAN.replace("nH", "nH [1e22/cm^2]"), /redshifts sets/],
]) {
  test(`a table with ${title} gives the clean table's sources, and no warning`, (t) => {
    const read = reader(t);
    const table = read(text);
    t.deepEqual(table.sources, read(CLEAN).sources);
    t.regex(table.said, said);
    t.is(table.warnings, "");
  });
}

test("a likely slip for a column that matters is refused, unless --keep names it", (t) => {
  const read = reader(t);
  for (const [heading, intended] of Object.entries({
    redshfit: "redshift",
    Redshifts: "redshift",
    distnace: "distance",
    backgroud: "background",
    PhoIdx: "zpowerlw.PhoIndex",
    nrom: "zpowerlw.norm",
    "tbab.nH": "tbabs.nH",
    "phabs.nH": "tbabs.nH",
  })) {
    const text = `file,${heading}\ns.pi,1\n`;
    t.throws(() => read(text), { message: new RegExp(`unknown column "${heading}". Did you mean "${intended}"`) });
    t.like(read(text, { keep: [heading] }), { kept: [heading], warnings: "" });
  }
});

test("a column that may be meant to matter gets a warning, and an ordinary one does not", (t) => {
  const read = reader(t);
  const warningsOf = (heading) => read(`file,distance,${heading}\ns.pi,15,1\n`).warnings;
  for (const heading of ["z_spec", "photoz", "Gamma", "nH_gal", "distance_err", "kT", "response"])
    t.regex(warningsOf(heading), new RegExp(`"${heading}" is only copied`));
  for (const heading of ["RA", "Dec", "note", "date", "rate", "class", "obs_id", "field", "exposure", "flag", "type"])
    t.is(warningsOf(heading), "", heading);
});

test("units are converted for a distance, and otherwise checked", (t) => {
  const read = reader(t);
  for (const text of [
    "file,distance (kpc)\ns.pi,50\n",
    "file,distance\n,kpc\ns.pi,50\n",
    "file,distance_kpc\ns.pi,50\n",
  ])
    t.is(read(text).rows[0].values.distance, "50 kpc");
  t.throws(() => read("file,distance (ly)\ns.pi,50\n"), { message: /Give the distances in Mpc/ });
  t.regex(read("file,nH\n,1e20 cm-2\ns.pi,2\n").warnings, /"nH \(1e20 cm-2\)" is not converted.* 1e22/);
});

test("marks of thousands, and decimal commas in a value with errors, are read", (t) => {
  const cells = ["1,215.5", "1.215,5", "1 215,5", "15,1 +0,5 -0,3", "15,1 ± 0,4", "gaussian(15,1)"];
  const { rows } = reader(t)(`file;distance\n${cells.map((cell) => `s.pi;${cell}\n`).join("")}`);
  t.deepEqual(
    rows.map(({ values }) => values.distance),
    ["1215.5", "1215.5", "1215.5", "15.1 +0.5 -0.3", "15.1 ± 0.4", "gaussian(15,1)"],
  );
});

test("a row with a spectrum is a source whatever its name, and so is one whose spectrum is missing", (t) => {
  const { rows } = reader(t)("name,file\nTotal,s.pi\nNGC 1275,\nthe one we lost,lost file of ours.pi\n");
  t.deepEqual(
    rows.map(({ name }) => name),
    ["Total", "NGC 1275", "the one we lost"],
  );
});

test("a decimal comma or a missing cell is not hidden by a last column of remarks", (t) => {
  const read = reader(t);
  t.throws(() => read("file,z,remarks\ns.pi,0,5,faint\n"), { message: /has 4 cells/ });
  t.throws(() => read("file z ra\ns.pi 0.5 12.5\ns.pi 13.5\n"), { message: /has 2 cells/ });
});

test("a flag that every row replaces gets a warning", (t) => {
  const read = reader(t);
  t.regex(read(CLEAN, { redshift: 2, set: { nH: 1 } }).warnings, /--redshift has no effect.*\n--set nH has no effect/);
  t.is(read(CLEAN.replace("0.03", ""), { set: { nH: 1 } }).warnings, "");
});

test("any remarks are carried unchanged, and change no source", (t) => {
  const read = reader(t);
  const { sources } = read(CLEAN);
  const remark = fc.stringMatching(/^[a-zA-Z]([ -~]{0,30}[a-z])?$/);
  const property = fc.property(remark, remark, (first, second) => {
    const [a, b] = [first, second].map((text) => `"${text.replaceAll('"', '""')}"`);
    const table = read(`remarks,name,file,z,nH\n${a},a,s.pi,0.5,0.02\n${b},b,s.pi,1,0.03\n`);
    t.deepEqual(table.sources, sources);
    t.deepEqual(
      table.rows.map(({ kept }) => kept),
      [[first], [second]],
    );
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("a catalogue copies its remarks, and reads a distance with errors as a fit does", async (t) => {
  const table = "file,distance,remarks\n,kpc,\ns.pi,15100 +500 -300,near\ns.pi,15100,\nTotal,30200,\n";
  const at = campaignFolder(t, { "t.csv": table });
  const set = { PhoIndex: 2, norm: "uniform(0.004, 0.0040001)" };
  await catalogue(at("t.csv"), at("powerlaw.yaml"), { ...QUICK, set, samples: 2000, out: at("c"), report: false });
  const [uncertain, exact, ...others] = rowsOf(at("c"));
  t.deepEqual([uncertain.remarks, others], ["near", []]);
  const { fluxes } = await evaluate(at("powerlaw.yaml"), { set, distance: 15.1 });
  const name = "luminosity_0.5_10.5";
  near(t, exact[`${name}_median`] / fluxes[name], 1, 1e-3);
  // The luminosity goes as the distance squared. A percentile of 2,000 samples is good to 0.002 of it.
  near(t, uncertain[`${name}_errlo`] / fluxes[name], (14.8 / 15.1) ** 2, 0.01);
  near(t, uncertain[`${name}_errup`] / fluxes[name], (15.6 / 15.1) ** 2, 0.01);
});
