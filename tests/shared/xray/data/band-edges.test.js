// Which bins a band keeps when its limits fall on their edges, in XSPEC's syntax and in Sherpa's.
import test from "ava";
import fc from "fast-check";
import { evaluate, InputError } from "../../../../dist/coordinator/index.js";
import { arfFile } from "../../../../dist/scripts/ogip-files.js";
import { parseIgnore, withoutSpectrumNumbers } from "../../../../dist/shared/xray/data/ignore.js";
import { needing, python } from "../../../helpers/environment.js";
import { COUNTS, DIAGONAL, EDGES, fill, observation, pha, rmf } from "../../../helpers/observation.js";

/** The channels that each spectrum's note lists. */
async function channelsOf(input, options) {
  const lists = [];
  const onNotice = ({ text }) => lists.push(...(/ on \d+ bins?, .* channels (.*), with/.exec(text)?.slice(1) ?? []));
  await evaluate(input, { model: "powerlaw", onNotice, ...options });
  return lists;
}

// Channel c spans 0.5 c to 0.5 (c + 1) keV.
for (const [ignore, channels] of Object.entries({
  "**-1.0 8.0-**": "2-14",
  "**-1.01 8.01-**": "3-15",
  "3.0": "1-4, 6-20",
  "3.0-4.0": "1-4, 8-20",
  "0.-0.5": "1-20",
  "10.5-**": "1-19",
  "10.6-**": "1-20",
  "1:0.-1.0 8.-**": "2-14",
  "**:1-3,19-**": "4-18",
  "1: 1-3": "4-20",
  "0.:1.,8.:": "2-15",
  ":1, 8:": "2-15",
  "3:4": "1-5, 8-20",
  "1:2,8:": "1, 4-15",
})) {
  test(`ignore "${ignore}" keeps channels ${channels}`, async (t) => {
    t.deepEqual(await channelsOf(observation(t)("s.pi"), { ignore }), [channels]);
  });
}

test("XSPEC gives a limit to the bin of lower energy, also where energies fall with the channel", async (t) => {
  const at = observation(t, {
    "s.rmf": rmf({ rows: DIAGONAL.map((row) => row.toReversed()), bounds: EDGES.toReversed() }),
  });
  t.deepEqual(await channelsOf(at("s.pi"), { ignore: "**-1.0 8.0-**" }), ["7-19"]);
});

test("XSPEC's edges are those of whole groups, with their bad channels", async (t) => {
  const columns = { COUNTS, GROUPING: fill(1).with(1, -1), QUALITY: fill(0).with(0, 5) };
  t.deepEqual(await channelsOf(observation(t, { "s.pi": pha(columns) })("s.pi"), { ignore: "**-0.7" }), ["3-20"]);
});

test("XSPEC's spectrum numbers choose among a fit's spectra", async (t) => {
  const at = observation(t, { "t.pi": pha({ COUNTS: COUNTS.toReversed() }) });
  const files = [at("s.pi"), at("t.pi")];
  t.deepEqual(await channelsOf(files, { ignore: "1:1-5,19-20 2:1-6" }), ["6-18", "7-20"]);
  t.deepEqual(await channelsOf(files, { ignore: "1-2:**-1.0 2:20" }), ["2-20", "2-19"]);
  t.deepEqual(await channelsOf(files, { ignore: "2:1-2" }), ["1-20", "3-20"]);
  for (const [ignore, message] of [
    ["3:1-5", /not among the fit's 1 to 2/],
    ["2:3", /could be Sherpa's band or XSPEC's range/],
    ["**-0.5 8.:", /mixes XSPEC's ranges with Sherpa's/],
    ["4.:3.", /runs backwards/],
  ])
    await t.throwsAsync(channelsOf(files, { ignore }), { instanceOf: InputError, message });
  const data = [{ file: files[0] }, { file: files[1], ignore: "1:0.-1." }];
  await t.throwsAsync(channelsOf({ data }), { message: /is for spectrum 1, but is given for spectrum 2/ });
});

test("Sherpa's ranges need no quotes in a fit file", async (t) => {
  const at = observation(t, { "fit.yaml": "data:\n  - file: s.pi\n    ignore: 0.:1.,8.: # keV\n" });
  t.deepEqual(await channelsOf(at("fit.yaml")), ["2-15"]);
});

test("any text is read as ranges that run forwards, or is refused, and removing spectrum numbers twice changes nothing", (t) => {
  const text = fc
    .array(fc.constantFrom(..."012.:-, *", "**", "bad", "e3"), { maxLength: 12 })
    .map((parts) => parts.join(""));
  const property = fc.property(text, fc.integer({ min: 1, max: 3 }), (ignore, spectra) => {
    try {
      const resolved = withoutSpectrumNumbers(Array(spectra).fill(ignore));
      const ranges = resolved.map((ofSpectrum) => parseIgnore(ofSpectrum ?? ""));
      t.true(ranges.flat().every(({ from, to }) => from <= to));
      t.deepEqual(withoutSpectrumNumbers(resolved), resolved, ignore);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

needing("sherpa", "astropy")(
  "range and Sherpa's ignore keep the channels that Sherpa keeps, on float32 edges",
  async (t) => {
    // Edges such as 0.3 and 0.7 are stored a little above and a little below those numbers.
    const edges = EDGES.map((_, c) => (c + 1) / 10);
    const limits = [0.3, 0.35, 0.6, 0.7, 0.9, 1, 1.1, 1.3, 1.300001, 1.7, 1.9];
    const bands = limits.flatMap((lo, i) =>
      limits.slice(i + 1, i + 4).map((hi) => `${lo.toFixed(6)}:${hi.toFixed(6)}`),
    );
    for (const GROUPING of [fill(1), COUNTS.map((_, c) => (c % 3 === 2 ? -1 : 1))]) {
      const files = {
        "s.pi": pha({ COUNTS, GROUPING }),
        "s.rmf": rmf({ edges, bounds: edges }),
        "s.arf": arfFile(edges, fill(1)),
      };
      const at = observation(t, files);
      const expected = await python(
        `from sherpa.astro import ui
ui.load_pha(sys.argv[1])
ui.set_analysis("energy")
def kept(action, band):
    ui.notice()
    action(band)
    return ui.get_data().get_noticed_expr().replace(",", ", ")
print(json.dumps([[kept(ui.notice, band), kept(ui.ignore, band)] for band in sys.argv[2:]]))`,
        at("s.pi"),
        ...bands,
      );
      for (const [i, band] of bands.entries()) {
        const kept = [
          ...(await channelsOf(at("s.pi"), { range: band })),
          ...(await channelsOf(at("s.pi"), { ignore: band })),
        ];
        t.deepEqual(kept, expected[i], band);
      }
    }
  },
);
