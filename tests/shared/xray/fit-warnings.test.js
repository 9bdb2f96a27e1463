// Fits that would silently give a wrong number must get a warning or be refused.
import test from "ava";
import { evaluate, predictionBand } from "../../../dist/coordinator/index.js";
import {
  BACKGROUND,
  COUNTS,
  evaluateOn,
  observation,
  PARAMETERS,
  pha,
  redshiftedTableFile,
  warningsOf,
} from "../../helpers/observation.js";

const WITH_BACKGROUND = pha({ COUNTS }, { BACKFILE: "b.pi" });

test("--background auto models the background that the fit file names, not the header's", async (t) => {
  const other = pha({ COUNTS: BACKGROUND.map((count) => 3 * count) });
  const at = observation(t, { "s.pi": WITH_BACKGROUND, "b.pi": pha({ COUNTS: BACKGROUND }), "other.pi": other });
  const file = { data: [{ file: at("s.pi"), background: at("other.pi") }], model: "powerlaw", parameters: PARAMETERS };
  t.deepEqual(await evaluate(file, { background: "auto" }), await evaluate(file, { backgroundModel: "auto" }));
});

test("the same counts in two entries get a warning, unless their ranges are apart", async (t) => {
  const file = observation(t)("s.pi");
  const warningsForRanges = (...ranges) =>
    warningsOf({ data: ranges.map((range) => ({ file, range })), model: "powerlaw" });
  t.regex(await warningsForRanges([1, 5], [4, 8]), /entries 1 and 2 fit the same counts/);
  t.is(await warningsForRanges([1, 5], [5, 8]), "");
});

test("a redshift for luminosities that the model lacks, or the reverse, gets a warning", async (t) => {
  const file = observation(t)("s.pi");
  const warningsWith = (options) => warningsOf(file, { model: "zpowerlw", ...options });
  t.regex(await warningsWith({ redshift: 1 }), /zpowerlw.Redshift is frozen at 0/);
  t.regex(await warningsWith({ distance: 6000, set: { Redshift: 1 } }), /observer's frame/);
  t.is(await warningsWith({ redshift: 1, set: { Redshift: 1 } }), "");
  t.is(await warningsWith({ redshift: 1, set: { Redshift: 0 } }), "");
  t.is(await warningsWith({ distance: 10 }), "");
});

test("a table that ends within the fitted energies or a flux's band gets a warning", async (t) => {
  const at = observation(t, { "t.mod": redshiftedTableFile(12) });
  const warningsWith = (options) => warningsOf(at("s.pi"), { model: `atable{${at("t.mod")}} + powerlaw`, ...options });
  t.is(await warningsWith({}), "");
  t.regex(await warningsWith({ set: { z: 1 } }), /covers only 0.25-6 keV of the 0.5-10.5 keV/);
  t.regex(await warningsWith({ flux: ["2:50"] }), /covers only 0.5-12 keV of the 0.5-50 keV/);
});

test("settings that contradict each other, or that would be ignored, are refused", async (t) => {
  await t.throwsAsync(evaluateOn(t, {}, { ignore: "bad", quality: "all" }), { message: /contradict/ });
  const files = { "s.pi": WITH_BACKGROUND, "b.pi": pha({ COUNTS: BACKGROUND }) };
  const freeBand = { backgroundModel: "cflux * powerlaw:sky", set: { Emin: "uniform(1, 2)" } };
  await t.throwsAsync(evaluateOn(t, files, freeBand), { message: /Emin and Emax must be fixed/ });
  await t.throwsAsync(predictionBand([1], [1, 2], Number, { weight: [0, 1] }), { message: /Did you mean "weights"/ });
});

test("a number with a thousands separator is not read as XSPEC's value and delta, and an unusable band is refused", async (t) => {
  for (const norm of ["1,250.5", "1.250,5", "1 250"])
    await t.throwsAsync(evaluateOn(t, {}, { set: { norm } }), { message: /is not one number/ });
  await t.throwsAsync(evaluateOn(t, {}, { range: [1, Infinity] }), { message: /1 to infinity is not two energies/ });
  await t.throwsAsync(evaluateOn(t, {}, { flux: ["0:0.0005"] }), { message: /lies below/ });
});

test("a cosmology or a variable that nothing uses gets a warning", async (t) => {
  const at = observation(t);
  const warningsWith = (keys) => warningsOf({ data: [at("s.pi")], model: "powerlaw", statistic: "cstat", ...keys });
  const cosmology = { H0: 50 };
  t.regex(await warningsWith({ cosmology }), /"cosmology" has no effect/);
  t.regex(await warningsWith({ cosmology, redshift: 0.1, distance: 15 }), /"cosmology" has no effect/);
  t.regex(await warningsWith({ variables: { slope: 1 } }), /The variable slope has no effect/);
  t.is(
    await warningsWith({
      cosmology,
      redshift: "z",
      variables: { z: 0.1, slope: 1 },
      parameters: { PhoIndex: "= 1 + slope" },
    }),
    "",
  );
});
