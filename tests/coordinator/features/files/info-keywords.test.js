import { copyFileSync, mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import test from "ava";
import { evaluate, fileInfo, InputError, setKeywords } from "../../../../dist/coordinator/index.js";
import { launch, rookery, rookeryJson } from "../../../helpers/command.js";
import { DATA, FITSVERIFY, folder, near, needing, python } from "../../../helpers/environment.js";
import { BACKGROUND, COUNTS, cstatOf, MODEL, observation, PARAMETERS, pha, rmf } from "../../../helpers/observation.js";

const BARE = pha({ COUNTS }, { RESPFILE: "none", ANCRFILE: undefined });
const statisticOf = async (file) => (await evaluate(file, { model: "powerlaw", set: PARAMETERS })).statistic;

test("info says what a spectrum holds, which of its companions are there, and what stops a fit", async (t) => {
  const at = observation(t, { "s.pi": pha({ COUNTS }, { BACKFILE: "gone.pi", OBJECT: "Crab" }) });
  const info = await rookeryJson(t, ["info", at("s.pi")]);
  t.like(info, { kind: "spectrum", facts: { object: "Crab", channels: 20, exposure_s: 100, counts: 125 } });
  t.deepEqual([info.companions.RESPFILE.file, info.companions.BACKFILE], [at("s.rmf"), { named: "gone.pi" }]);
  t.regex(
    (await rookery(["info", at("s.pi")])).stdout,
    /gone.pi \(not found\).*SPECTRUM +20 rows +CHANNEL COUNTS.*BACKFILE keyword/s,
  );
  t.like(await fileInfo(at("s.rmf")), { kind: "response", facts: { energies_keV: [0.5, 10.5], elements: 20 } });
  t.like(await fileInfo(at("s.arf")), { kind: "effective area", facts: { peak_area_cm2: 100 } });
});

needing("data")("every file of the test data loads, or is refused for a reason that is true of it", async (t) => {
  const files = readdirSync(DATA, { recursive: true }).filter((name) => statSync(join(DATA, name)).isFile());
  t.true(files.length > 80);
  for (const name of files) {
    if (/\.(md|txt|json|nh|z|h5)$/.test(name)) {
      await t.throwsAsync(fileInfo(join(DATA, name)), { instanceOf: InputError, message: /not a FITS file/ });
      continue;
    }
    const { kind, facts, companions, problems } = await fileInfo(join(DATA, name));
    if (name.startsWith("cross-sections")) t.is(kind, "other");
    else if (name.startsWith("plasma")) t.regex(problems[0], /not one plane/);
    else if (kind !== "spectrum") t.deepEqual(problems, [], name);
    else if (!companions.RESPFILE) t.regex(problems[0], /names no response/, name);
    else if (!companions.RESPFILE.file) t.regex(problems[0], /RESPFILE keyword .* does not exist/, name);
    else t.truthy(facts.default_statistic, name);
  }
});

test("keywords writes a copy that finds its companions, from another folder too", async (t) => {
  const at = observation(t, { "s.pi": BARE });
  await rookeryJson(t, ["keywords", "s.pi", "--rmf", "s.rmf", "--arf", "s.arf"], { cwd: at() });
  t.deepEqual(readFileSync(at("s.pi")), BARE);
  near(t, await statisticOf(at("s_linked.pi")), cstatOf(COUNTS, MODEL), 1e-4);
  await t.throwsAsync(setKeywords(at("s.pi"), { rmf: at("s.rmf") }), { message: /s_linked.pi is there already/ });
  await setKeywords(at("s_linked.pi"), { background: "none", out: at("elsewhere/t.pi") });
  near(t, await statisticOf(at("elsewhere/t.pi")), cstatOf(COUNTS, MODEL), 1e-4);
});

test("in place, each earlier state is kept, and a gzipped file stays one", async (t) => {
  const packed = gzipSync(BARE);
  const at = observation(t, { "s.pi": null, "s.pi.gz": packed });
  await setKeywords(at("s.pi.gz"), { rmf: at("s.rmf"), inPlace: true });
  t.is((await setKeywords(at("s.pi.gz"), { arf: at("s.arf"), inPlace: true })).original, at("s.pi.gz.orig2"));
  t.deepEqual(readFileSync(at("s.pi.gz.orig")), packed);
  t.deepEqual(gunzipSync(readFileSync(at("s.pi.gz"))).subarray(-2880), BARE.subarray(-2880));
  near(t, await statisticOf(at("s.pi.gz")), cstatOf(COUNTS, MODEL), 1e-4);
});

for (const [options, message] of [
  [{}, /no keyword to set/],
  [{ rmf: "absent.rmf" }, /absent.rmf: no such file/],
  [{ rmf: "s.arf" }, /not a response/],
  [{ rmf: "zero.rmf" }, /has channels 1-20, but its response/],
  [{ background: "long.pi" }, /its background .* has 1-21/],
  [{ background: "é.pi" }, /cannot hold the name/],
]) {
  test(`keywords refuses, and changes nothing: ${message.source}`, async (t) => {
    const at = observation(t, {
      "s.pi": BARE,
      "zero.rmf": rmf({ firstChannel: 0 }),
      "long.pi": pha({ COUNTS: [...BACKGROUND, 1] }),
      "é.pi": pha(),
    });
    const before = readdirSync(at());
    const located = Object.fromEntries(Object.entries(options).map(([key, name]) => [key, at(name)]));
    await t.throwsAsync(setKeywords(at("s.pi"), { ...located, inPlace: true }), { instanceOf: InputError, message });
    t.deepEqual([readdirSync(at()), readFileSync(at("s.pi"))], [before, BARE]);
  });
}

needing(
  "data",
  "astropy",
  FITSVERIFY,
)("a real spectrum takes a long name with a quote in it; its checksums hold, and all else is unchanged", async (t) => {
  const at = folder(t);
  const longPath = at(`it's ${"a long way ".repeat(20)}down`, "and ".repeat(50), "b.pi");
  mkdirSync(join(longPath, ".."), { recursive: true });
  copyFileSync(join(DATA, "joint/obs1_bg.pi"), longPath);
  const original = join(DATA, "joint/obs1.pi");
  await setKeywords(original, { background: longPath, out: at("s.pi") });
  const inspected = await python(
    `from astropy.io import fits
old, new = (fits.open(path) for path in sys.argv[1:])
rest = fits.FITSDiff(old, new, ignore_keywords=["BACKFILE", "RESPFILE", "ANCRFILE", "CHECKSUM", "LONGSTRN"])
print(json.dumps([new[1].header["BACKFILE"], fits.open(sys.argv[2])[1].verify_checksum(), rest.identical]))`,
    original,
    at("s.pi"),
  );
  t.deepEqual(inspected, [relative(at(), longPath), 1, true]);
  const [before, after] = await Promise.all([original, at("s.pi")].map((file) => launch(FITSVERIFY, ["-q", file])));
  t.is(after.status, before.status, after.stdout);
});
