// OGIP files in the forms that missions write, each against a statistic worked out here from its definition.
import { gzipSync } from "node:zlib";
import test from "ava";
import { InputError } from "../../../dist/coordinator/index.js";
import { arfFile, boundsTable, matrixTable, phaTable } from "../../../dist/scripts/ogip-files.js";
import { writeFits } from "../../../dist/shared/fits/write.js";
import { near } from "../../helpers/environment.js";
import {
  BACKGROUND,
  COUNTS,
  cstatOf,
  deviance,
  DIAGONAL,
  EDGES,
  evaluateOn,
  fill,
  MODEL,
  pha,
  rmf,
} from "../../helpers/observation.js";

const PLAIN = cstatOf(COUNTS, MODEL);
const scaled = (factor) => DIAGONAL.map((row) => row.map((share) => share * factor));
const total = (values, members) => members.reduce((sum, c) => sum + values[c], 0);
const grouped = (groups) =>
  cstatOf(
    groups.map((members) => total(COUNTS, members)),
    groups.map((members) => total(MODEL, members)),
  );
const singles = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => [first + i]);
const flags = (set) => fill(0).map((_, c) => set[c] ?? 0);
const table = (columns, keywords) =>
  phaTable(columns, { EXPOSURE: 100, RESPFILE: "s.rmf", ANCRFILE: "s.arf", ...keywords });
const TYPE_TWO = writeFits([
  {
    ...table({ COUNTS }),
    columns: [
      { name: "CHANNEL", type: "J", values: [0, 1].map(() => COUNTS.map((_, c) => c + 1)) },
      { name: "COUNTS", type: "J", values: [BACKGROUND, COUNTS] },
    ],
  },
]);

const ARF = { ENERG_LO: EDGES.slice(0, -1), ENERG_HI: EDGES.slice(1), SPECRESP: fill(100) };
const typeTwoArf = (...areas) =>
  writeFits([
    {
      name: "SPECRESP",
      keywords: {},
      columns: Object.entries(ARF).map(([name, values]) => ({
        name,
        type: "E",
        values: areas.map((area) => (name === "SPECRESP" ? fill(area) : values)),
      })),
    },
  ]);
const edited = (own, keywords, ...dropped) => ({
  ...own,
  keywords: { ...own.keywords, ...keywords },
  columns: own.columns.filter(({ name }) => !dropped.includes(name)),
});
const OVER_TIME = writeFits([
  boundsTable(EDGES),
  ...[0.5, 1].map((share, i) => edited(matrixTable(EDGES, scaled(share)), { TSTART: 10 * i })),
]);

/** Each row's lists have rubbish beyond what N_GRP and N_CHAN announce. */
function paddedRows() {
  const own = matrixTable(EDGES, DIAGONAL);
  const padded = ({ name, values }) =>
    ["F_CHAN", "N_CHAN", "MATRIX"].includes(name) ? values.map((cell) => [...cell, 7, 7]) : values;
  return writeFits([
    { ...own, columns: own.columns.map((column) => ({ ...column, values: padded(column) })) },
    boundsTable(EDGES),
  ]);
}

const SAME_AS_PLAIN = {
  "the plain case": [{}],
  "channels from 0": [{ "s.pi": pha({ COUNTS }, {}, 0), "s.rmf": rmf({ firstChannel: 0 }) }],
  "channels from 37": [{ "s.pi": pha({ COUNTS }, {}, 37), "s.rmf": rmf({ firstChannel: 37 }) }],
  "no TLMIN, channels from 1": [{ "s.rmf": rmf({ keywords: { TLMIN4: undefined } }) }],
  "no TLMIN, channels from 0": [
    { "s.pi": pha({ COUNTS }, {}, 0), "s.rmf": rmf({ firstChannel: 0, keywords: { TLMIN4: undefined } }) },
  ],
  "energy falling with channel": [
    {
      "s.pi": pha({ COUNTS: COUNTS.toReversed() }),
      "s.rmf": rmf({ rows: DIAGONAL.map((row) => row.toReversed()), bounds: EDGES.toReversed() }),
    },
    { range: [0.1, 20] },
  ],
  "energies in eV": [
    { "s.rmf": rmf({ edges: EDGES.map((energy) => 1000 * energy), keywords: { TUNIT1: "eV", TUNIT2: "eV" } }) },
  ],
  "a response that includes the area": [
    { "s.pi": pha({ COUNTS }, { ANCRFILE: "NONE" }), "s.rmf": rmf({ rows: scaled(100) }) },
    {},
    /includes the effective area/,
  ],
  "two MATRIX extensions on different grids": [
    {
      "s.rmf": writeFits([
        matrixTable(EDGES, scaled(0.25)),
        matrixTable(
          Array.from({ length: 41 }, (_, i) => 0.5 + i / 4),
          scaled(0.75).flatMap((row) => [row, row]),
        ),
        boundsTable(EDGES),
      ]),
    },
  ],
  "gzipped companions under their plain names": [{ "s.rmf": null, "s.rmf.gz": gzipSync(rmf()) }],
  "a header that names a folder on another machine": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "/data/old/s.rmf" }) }],
  "a header from Windows, in other letter case": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "C:\\DATA\\S.RMF" }) }],
  "a response gzipped twice": [{ "s.rmf": gzipSync(gzipSync(rmf())) }],
  "response rows with more in them than N_GRP says": [{ "s.rmf": paddedRows() }],
  "N_GRP and N_CHAN as keywords": [
    {
      "s.rmf": writeFits([
        edited(matrixTable(EDGES, DIAGONAL), { N_GRP: 1, N_CHAN: 1, TLMIN4: undefined }, "N_GRP", "N_CHAN"),
        boundsTable(EDGES),
      ]),
    },
  ],
  "one of several responses over time": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "s.rmf{2}" }), "s.rmf": OVER_TIME }],
  "a row of a type II ARF": [{ "s.pi": pha({ COUNTS }, { ANCRFILE: "s.arf{2}" }), "s.arf": typeTwoArf(5, 100) }],
  "an ARF that runs the other way": [{ "s.arf": arfFile(EDGES.toReversed(), fill(100)) }],
  "an area in square metres": [
    {
      "s.pi": pha({ COUNTS }, { ANCRFILE: "none" }),
      "s.rmf": rmf({ rows: scaled(0.01), keywords: { TUNIT6: "m**2" } }),
    },
  ],
  "no CHANNEL column": [
    { "s.pi": writeFits([edited(table({ COUNTS }), {}, "CHANNEL")]), "s.rmf": rmf({ firstChannel: 0 }) },
  ],
  "EXPOSURE as a column": [{ "s.pi": pha({ COUNTS, EXPOSURE: fill(100) }, { EXPOSURE: undefined }) }],
  "an AREASCAL of 0": [
    { "s.pi": pha({ COUNTS }, { AREASCAL: 0 }) },
    {},
    /warning: .*AREASCAL is missing or not above 0 in channels 1-20/,
  ],
  "another mission's response": [
    { "s.pi": pha({ COUNTS }, { TELESCOP: "XMM" }) },
    {},
    /warning: .*TELESCOP "XMM", but its response/,
  ],
  "%match%": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "%match%" }) }],
  "rates of whole counts": [{ "s.pi": pha({ RATE: COUNTS.map((n) => n / 100) }) }],
  "POISSERR false on whole counts": [{ "s.pi": pha({ COUNTS, STAT_ERR: COUNTS.map(Math.sqrt) }, { POISSERR: false }) }],
  "numbers written as strings": [{ "s.pi": pha({ COUNTS }, { EXPOSURE: "1.0D2" }) }],
  "BACKSCAL, which never touches the source": [{ "s.pi": pha({ COUNTS }, { BACKSCAL: 1e-6 }) }],
  "a row of a type II file": [{ "s.pi": TYPE_TWO }, { file: "s.pi{2}" }],
  "grouping switched off": [{ "s.pi": pha({ COUNTS, GROUPING: flags({ 1: -1 }) }) }, { grouping: "none" }],
  "bad channels asked for": [{ "s.pi": pha({ COUNTS, QUALITY: flags({ 1: 5 }) }) }, { quality: "all" }],
  "a background dropped": [{ "s.pi": pha({ COUNTS }, { BACKFILE: "absent.pi" }) }, { background: "none" }],
  "SYS_ERR under cstat": [{ "s.pi": pha({ COUNTS }, { SYS_ERR: 0.1 }) }, {}, /warning: .*SYS_ERR is not used/],
};
const AREASCAL = COUNTS.map((_, c) => 0.5 + c / 16);
const GROUPING = flags({ 1: -1, 2: -1, 3: 1, 4: -1 });

const CASES = {
  ...Object.fromEntries(
    Object.entries(SAME_AS_PLAIN).map(([title, [files, options, said]]) => [title, [files, options, PLAIN, 20, said]]),
  ),
  "AREASCAL by channel": [
    { "s.pi": pha({ COUNTS, AREASCAL }) },
    {},
    cstatOf(
      COUNTS,
      MODEL.map((mu, c) => mu * AREASCAL[c]),
    ),
    20,
  ],
  "a spectrum that lists only some channels": [
    { "s.pi": pha({ COUNTS: COUNTS.slice(3) }, { DETCHANS: 20 }, 4) },
    {},
    grouped(singles(3, 19)),
    17,
  ],
  "an overlapping range, with limits on edges": [
    {},
    { range: [1, 3.2] },
    grouped(singles(1, 5)),
    5,
    /1-3.5 keV, channels 2-6/,
  ],
  "XSPEC's ignore in keV": [{}, { ignore: "**-1.2 3.2-**" }, grouped(singles(2, 4)), 3],
  "XSPEC's ignore in bins": [{ "s.pi": pha({ COUNTS, GROUPING }) }, { ignore: "1, 4-**" }, grouped([[3, 4], [5]]), 2],
  "groups kept whole by a range": [
    { "s.pi": pha({ COUNTS, GROUPING }) },
    { range: [1.9, 2.1] },
    grouped([
      [0, 1, 2],
      [3, 4],
    ]),
    2,
  ],
  "bad channels inside a group": [
    { "s.pi": pha({ COUNTS, GROUPING, QUALITY: flags({ 0: 1, 4: 5, 19: 2 }) }) },
    {},
    grouped([[1, 2], [3], ...singles(5, 18)]),
    16,
  ],
  "dubious channels asked for": [
    { "s.pi": pha({ COUNTS, QUALITY: flags({ 0: 1, 19: 2 }) }) },
    { quality: "dubious" },
    grouped(singles(1, 19)),
    19,
  ],
  "a grid that starts at 0 keV": [
    {
      "s.rmf": rmf({ edges: [0, ...EDGES], rows: [fill(0), ...DIAGONAL] }),
      "s.arf": arfFile([0, ...EDGES], [100, ...fill(100)]),
    },
    {},
    PLAIN,
    20,
    /moved to 1e-10 keV/,
  ],
  "a missing ARF": [
    {},
    { arf: "none" },
    cstatOf(
      COUNTS,
      MODEL.map((mu) => mu / 100),
    ),
    20,
    /warning: .*there is no ARF/,
  ],
  "counts where the response is zero": [
    { "s.rmf": rmf({ rows: [...DIAGONAL.slice(0, 19), fill(0)] }) },
    {},
    grouped(singles(0, 18)),
    19,
    /warning: .*channels 20 are left out/,
  ],
};

/** The W statistic by a plain search for each bin's best background. */
function profiled(alphaOf, channels = [...COUNTS.keys()]) {
  return (
    2 *
    channels.reduce((sum, c) => {
      const cost = (b) => deviance(COUNTS[c], MODEL[c] + alphaOf(c) * b) + deviance(BACKGROUND[c], b);
      let [lo, hi] = [1e-300, 1e3];
      for (let i = 0; i < 200; i++) {
        const [a, b] = [(2 * lo + hi) / 3, (lo + 2 * hi) / 3];
        [lo, hi] = cost(a) < cost(b) ? [lo, b] : [a, hi];
      }
      return sum + cost(lo);
    }, 0)
  );
}
const withBackground = (columns, keywords, source = { COUNTS }) => ({
  "s.pi": pha(source, { BACKFILE: "b.pi" }),
  "b.pi": pha({ COUNTS: BACKGROUND, ...columns }, keywords),
});
const chi2 = (varianceOf, netOf = (c) => COUNTS[c]) =>
  [0, 1, 2, 3].reduce((sum, c) => sum + (netOf(c) - MODEL[c]) ** 2 / varianceOf(c), 0);
const FOUR = { range: [0.5, 2.5], statistic: "chi2" };

Object.assign(CASES, {
  "wstat with a small background scale": [
    withBackground({}, { EXPOSURE: 200, BACKSCAL: 2, AREASCAL: 2.5 }),
    {},
    profiled(() => 0.1),
    20,
  ],
  "wstat with a large one, and sparse bins": [
    withBackground({}, { BACKSCAL: 0.125 }),
    { range: [0.5, 6] },
    profiled(() => 8, [...Array(11).keys()]),
    11,
    /warning: .*biases wstat/,
  ],
  "wstat with BACKSCAL by channel": [withBackground({ BACKSCAL: AREASCAL }), {}, profiled((c) => 1 / AREASCAL[c]), 20],
  "a bad channel in the background": [
    withBackground({ QUALITY: flags({ 0: 1, 1: 2 }) }),
    {},
    profiled(() => 1, [...COUNTS.keys()].slice(1)),
    19,
  ],
  "a grating's two backgrounds": [
    {
      "s.pi": pha(
        { COUNTS, BACKGROUND_UP: BACKGROUND.map((n) => n >> 1), BACKGROUND_DOWN: BACKGROUND.map((n) => n - (n >> 1)) },
        { BACKSCUP: 4, BACKSCDN: 6 },
      ),
    },
    {},
    profiled(() => 0.1),
    20,
  ],
  "a background whose BACKSCAL is 0": [
    withBackground({}, { BACKSCAL: 0 }),
    {},
    profiled(() => 1),
    20,
    /warning: .*b.pi: BACKSCAL is missing or not above 0/,
  ],
  "a background in the spectrum's own file": [
    {
      "s.pi": writeFits([table({ COUNTS }, { BACKFILE: "s.pi" }), table({ COUNTS: BACKGROUND }, { HDUCLAS2: "BKG" })]),
    },
    {},
    profiled(() => 1),
    20,
  ],
  "chi2 from counts, less the background": [
    withBackground({}, { BACKSCAL: 4 }),
    FOUR,
    chi2(
      (c) => COUNTS[c] + BACKGROUND[c] / 16,
      (c) => COUNTS[c] - BACKGROUND[c] / 4,
    ),
    4,
  ],
  "chi2 from STAT_ERR and SYS_ERR": [
    { "s.pi": pha({ COUNTS, STAT_ERR: fill(3) }, { POISSERR: false, SYS_ERR: 0.1 }) },
    FOUR,
    chi2((c) => 9 + (0.1 * COUNTS[c]) ** 2),
    4,
    /SYS_ERR is added/,
  ],
  "net rates, which get chi2 by default": [
    {
      "s.pi": pha(
        { RATE: COUNTS.map((n) => (n - 0.5) / 100), STAT_ERR: fill(0.03) },
        { POISSERR: false, HDUCLAS2: "NET" },
      ),
    },
    { range: FOUR.range },
    chi2(
      () => 9,
      (c) => COUNTS[c] - 0.5,
    ),
    4,
  ],
});

for (const [title, [files, options, statistic, bins, said]] of Object.entries(CASES)) {
  test(title, async (t) => {
    const result = await evaluateOn(t, files, options);
    near(t, result.statistic, statistic, 1e-4 + 2e-6 * statistic);
    t.is(result.bins, bins);
    if (said) t.regex(result.notices, said);
  });
}

const REFUSED = {
  "a response that the header names but is not there": [
    { "s.rmf": null },
    {},
    /s\.pi: its RESPFILE keyword names "s\.rmf".*--rmf/,
  ],
  "a missing background": [
    { "s.pi": pha({ COUNTS }, { BACKFILE: "b.pi" }) },
    {},
    /BACKFILE keyword names "b\.pi".*"none"/,
  ],
  "no response at all": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "none" }) }, {}, /names no response/],
  "an ARF in place of the RMF": [
    { "s.rmf": arfFile(EDGES, fill(1)) },
    {},
    /s\.rmf: this is an effective area \(ARF\), not a response/,
  ],
  "an RMF in place of the spectrum": [{ "s.pi": rmf() }, {}, /s\.pi: this is a response matrix/],
  "text in place of the ARF": [{ "s.arf": "<html>404</html>" }, {}, /s\.arf: this is not a FITS file/],
  "channels that are off by one": [
    { "s.pi": pha({ COUNTS }, {}, 0) },
    {},
    /s\.pi has channels 0-19, but its response .*s\.rmf has 1-20/,
  ],
  "a spectrum with fewer channels": [{ "s.pi": pha({ COUNTS: COUNTS.slice(10) }) }, {}, /channels 1-10, but .* 1-20/],
  "a background with other channels": [
    withBackground({ COUNTS: [...BACKGROUND, 1] }),
    {},
    /its background .*b\.pi has 1-21/,
  ],
  "an ARF on a shifted grid": [
    {
      "s.arf": arfFile(
        EDGES.map((energy) => energy + 0.1),
        fill(100),
      ),
    },
    {},
    /grids differ: .*s\.arf.*s\.rmf/,
  ],
  "an area counted twice": [{ "s.rmf": rmf({ rows: scaled(100) }) }, {}, /count it twice/],
  "NaN in the response": [
    { "s.rmf": rmf({ rows: scaled(1).with(3, fill(0).with(3, Infinity)) }) },
    {},
    /MATRIX holds Infinity in row 4/,
  ],
  "no exposure": [{ "s.pi": pha({ COUNTS }, { EXPOSURE: 0 }) }, {}, /EXPOSURE is 0/],
  "responses over time, which must not be added": [
    { "s.rmf": OVER_TIME },
    {},
    /2 responses, for different times.*FILE\{1\}/,
  ],
  "a type II ARF without a row": [{ "s.arf": typeTwoArf(1, 2) }, {}, /holds 2 areas/],
  "a row that a response does not have": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "s.rmf{3}" }) }, {}, /no matrix 3/],
  "two backgrounds in one file": [
    { ...withBackground(), "b.pi": writeFits([0, 1].map(() => table({ COUNTS }, { HDUCLAS2: "BKG" }))) },
    {},
    /has 2 SPECTRUM extensions/,
  ],
  "a grating's background with no scale": [{ "s.pi": pha({ COUNTS, BACKGROUND_UP: COUNTS }) }, {}, /BACKSCUP/],
  "rates in a column called COUNTS": [
    { "s.pi": pha({ COUNTS }, { TUNIT2: "count/s" }) },
    {},
    /COUNTS is in "count\/s"/,
  ],
  "rates per keV": [{ "s.pi": pha({ RATE: COUNTS }, { TUNIT2: "count s-1 keV-1" }) }, {}, /RATE is in/],
  "a response in bzip2": [{ "s.rmf": "BZh91AY&SY" }, {}, /bunzip2/],
  "a Git LFS pointer": [{ "s.rmf": "version https://git-lfs.github.com/spec/v1" }, {}, /git lfs pull/],
  "a type II file without a row": [{ "s.pi": TYPE_TWO }, {}, /holds 2 spectra/],
  "a spectrum as its own background": [{ "s.pi": pha({ COUNTS }, { BACKFILE: "s.pi" }) }, {}, /its own background/],
  "cstat with a background": [withBackground(), { statistic: "cstat" }, /Choose "statistic: wstat"/],
  "wstat without one": [{}, { statistic: "wstat" }, /wstat needs a background/],
  "cstat on net counts": [
    { "s.pi": pha({ COUNTS }, { HDUCLAS2: "NET" }) },
    { statistic: "cstat" },
    /needs Poisson counts/,
  ],
  "net counts without errors": [{ "s.pi": pha({ COUNTS }, { HDUCLAS2: "NET" }) }, {}, /no STAT_ERR/],
  "chi2 with errors of zero in the range": [
    {},
    { statistic: "chi2" },
    /zero or missing in 4 bins \(channels 7, 11, 15, 18\)/,
  ],
  "a range beyond the data": [{}, { range: "20:30" }, /s\.pi: the range 20-30 keV is empty.*0\.5-10\.5 keV/],
  "an ignore that mixes bins and energies": [{}, { ignore: "0.5-8" }, /mixes a bin/],
};
for (const [title, [files, options, message]] of Object.entries(REFUSED)) {
  test(`refused: ${title}`, async (t) =>
    void (await t.throwsAsync(evaluateOn(t, files, options), { instanceOf: InputError, message })));
}

test("a model that gives no counts where some were seen, or negative ones, is impossible and not floored", async (t) => {
  const none = await evaluateOn(t, {}, { set: { norm: 0 } });
  t.is(none.statistic, Infinity);
  t.regex(none.notices, /statistic is infinite/);
  // The line empties a channel that has no counts, which the kernel sums with others.
  const set = { PhoIndex: 2, "powerlaw.norm": 0.004, LineE: 3.75, Sigma: 0.01 };
  t.is(
    (await evaluateOn(t, {}, { model: "powerlaw + gaussian", set: { ...set, "gaussian.norm": -2e-4 } })).statistic,
    Infinity,
  );
  near(
    t,
    (await evaluateOn(t, {}, { model: "powerlaw + gaussian", set: { ...set, "gaussian.norm": -1e-4 } })).statistic,
    PLAIN - 2,
    1e-4,
  );
  const faint = await evaluateOn(t, {}, { set: { PhoIndex: 2, norm: 4e-63 } });
  near(
    t,
    faint.statistic,
    cstatOf(
      COUNTS,
      MODEL.map((mu) => mu * 1e-60),
    ),
    1e-6,
  );
});
