// Matching a spectrum to its response and background, choosing its bins and its statistic.
// Each result is checked against a statistic computed here from its definition.
import test from "ava";
import { arfFile, boundsTable, matrixTable } from "../../../../dist/scripts/ogip-files.js";
import { writeFits } from "../../../../dist/shared/fits/write.js";
import { near } from "../../../helpers/environment.js";
import {
  BACKGROUND,
  COUNTS,
  cstatOf,
  DIAGONAL,
  EDGES,
  evaluateOn,
  fill,
  MODEL,
  pha,
  rmf,
} from "../../../helpers/observation.js";
import {
  PLAIN_CSTAT,
  scaledDiagonal,
  testRefusals,
  testSameAsPlain,
  testStatistics,
  withBackground,
  wstatOf,
} from "../../../helpers/observation-cases.js";

const sumOver = (values, members) => members.reduce((sum, c) => sum + values[c], 0);
const groupedCstat = (groups) =>
  cstatOf(
    groups.map((members) => sumOver(COUNTS, members)),
    groups.map((members) => sumOver(MODEL, members)),
  );
const singleChannels = (first, last) => Array.from({ length: last - first + 1 }, (_, i) => [first + i]);
const flagColumn = (set) => fill(0).map((_, c) => set[c] ?? 0);
const chi2 = (varianceOf, netOf = (c) => COUNTS[c]) =>
  [0, 1, 2, 3].reduce((sum, c) => sum + (netOf(c) - MODEL[c]) ** 2 / varianceOf(c), 0);
const CHI2_ON_FOUR_BINS = { range: [0.5, 2.5], statistic: "chi2" };
const AREASCAL = COUNTS.map((_, c) => 0.5 + c / 16);
const GROUPING = flagColumn({ 1: -1, 2: -1, 3: 1, 4: -1 });
const WITH_BACKGROUND = pha({ COUNTS }, { BACKFILE: "b.pi" });

testSameAsPlain({
  "a response that includes the area": [
    { "s.pi": pha({ COUNTS }, { ANCRFILE: "NONE" }), "s.rmf": rmf({ rows: scaledDiagonal(100) }) },
    {},
    /includes the effective area/,
  ],
  "two MATRIX extensions on different grids": [
    {
      "s.rmf": writeFits([
        matrixTable(EDGES, scaledDiagonal(0.25)),
        matrixTable(
          Array.from({ length: 41 }, (_, i) => 0.5 + i / 4),
          scaledDiagonal(0.75).flatMap((row) => [row, row]),
        ),
        boundsTable(EDGES),
      ]),
    },
  ],
  "an ARF that runs the other way": [{ "s.arf": arfFile(EDGES.toReversed(), fill(100)) }],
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
  "BACKSCAL, which does not scale the source's model": [{ "s.pi": pha({ COUNTS }, { BACKSCAL: 1e-6 }) }],
  "grouping switched off": [{ "s.pi": pha({ COUNTS, GROUPING: flagColumn({ 1: -1 }) }) }, { grouping: "none" }],
  "bad channels asked for": [{ "s.pi": pha({ COUNTS, QUALITY: flagColumn({ 1: 5 }) }) }, { quality: "all" }],
  "a background dropped": [{ "s.pi": pha({ COUNTS }, { BACKFILE: "absent.pi" }) }, { background: "none" }],
  "SYS_ERR under cstat": [{ "s.pi": pha({ COUNTS }, { SYS_ERR: 0.1 }) }, {}, /warning: .*SYS_ERR is not used/],
});

testStatistics({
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
    groupedCstat(singleChannels(3, 19)),
    17,
  ],
  "an overlapping range, with limits on edges": [
    {},
    { range: [1, 3.2] },
    groupedCstat(singleChannels(1, 5)),
    5,
    /1-3.5 keV, channels 2-6/,
  ],
  "XSPEC's ignore in keV": [{}, { ignore: "**-1.2 3.2-**" }, groupedCstat(singleChannels(2, 4)), 3],
  "XSPEC's ignore in bins": [
    { "s.pi": pha({ COUNTS, GROUPING }) },
    { ignore: "1, 4-**" },
    groupedCstat([[3, 4], [5]]),
    2,
  ],
  "groups kept whole by a range": [
    { "s.pi": pha({ COUNTS, GROUPING }) },
    { range: [1.9, 2.1] },
    groupedCstat([
      [0, 1, 2],
      [3, 4],
    ]),
    2,
  ],
  "bad channels inside a group": [
    { "s.pi": pha({ COUNTS, GROUPING, QUALITY: flagColumn({ 0: 1, 4: 5, 19: 2 }) }) },
    {},
    groupedCstat([[1, 2], [3], ...singleChannels(5, 18)]),
    16,
  ],
  "dubious channels asked for": [
    { "s.pi": pha({ COUNTS, QUALITY: flagColumn({ 0: 1, 19: 2 }) }) },
    { quality: "dubious" },
    groupedCstat(singleChannels(1, 19)),
    19,
  ],
  "a grid that starts at 0 keV": [
    {
      "s.rmf": rmf({ edges: [0, ...EDGES], rows: [fill(0), ...DIAGONAL] }),
      "s.arf": arfFile([0, ...EDGES], [100, ...fill(100)]),
    },
    {},
    PLAIN_CSTAT,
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
    groupedCstat(singleChannels(0, 18)),
    19,
    /warning: .*channels 20 are left out/,
  ],
  "wstat with a small background scale": [
    withBackground({}, { EXPOSURE: 200, BACKSCAL: 2, AREASCAL: 2.5 }),
    {},
    wstatOf(() => 0.1),
    20,
  ],
  "wstat with a large background scale, and sparse bins": [
    withBackground({}, { BACKSCAL: 0.125 }),
    { range: [0.5, 6], statistic: "wstat" },
    wstatOf(() => 8, [...Array(11).keys()]),
    11,
    /warning: .*biases wstat/,
  ],
  "wstat with BACKSCAL by channel": [withBackground({ BACKSCAL: AREASCAL }), {}, wstatOf((c) => 1 / AREASCAL[c]), 20],
  "a bad channel in the background": [
    withBackground({ QUALITY: flagColumn({ 0: 1, 1: 2 }) }),
    { statistic: "wstat" },
    wstatOf(() => 1, [...COUNTS.keys()].slice(1)),
    19,
  ],
  "a background whose BACKSCAL is 0": [
    withBackground({}, { BACKSCAL: 0 }),
    {},
    wstatOf(() => 1),
    20,
    /warning: .*b.pi: BACKSCAL is missing or not above 0/,
  ],
  "chi2 from counts, less the background": [
    withBackground({}, { BACKSCAL: 4 }),
    CHI2_ON_FOUR_BINS,
    chi2(
      (c) => COUNTS[c] + BACKGROUND[c] / 16,
      (c) => COUNTS[c] - BACKGROUND[c] / 4,
    ),
    4,
  ],
  "chi2 from STAT_ERR and SYS_ERR": [
    { "s.pi": pha({ COUNTS, STAT_ERR: fill(3) }, { POISSERR: false, SYS_ERR: 0.1 }) },
    CHI2_ON_FOUR_BINS,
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
    { range: CHI2_ON_FOUR_BINS.range },
    chi2(
      () => 9,
      (c) => COUNTS[c] - 0.5,
    ),
    4,
  ],
});

testRefusals({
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
  "an area counted twice": [{ "s.rmf": rmf({ rows: scaledDiagonal(100) }) }, {}, /count it twice/],
  "cstat with a background": [withBackground(), { statistic: "cstat" }, /Choose "statistic: wstat"/],
  "wstat without a background": [{}, { statistic: "wstat" }, /wstat needs a background/],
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
});

test("a background without BACKSCAL, and a companion from another instrument, get warnings", async (t) => {
  const noticesFor = async (source, keywords) =>
    (await evaluateOn(t, { "s.pi": source, "b.pi": pha({ COUNTS: BACKGROUND }, keywords) })).notices;
  t.notRegex(await noticesFor(WITH_BACKGROUND, {}), /BACKSCAL|INSTRUME/);
  t.regex(await noticesFor(WITH_BACKGROUND, { BACKSCAL: undefined }), /warning: .*b.pi: BACKSCAL is missing/);
  t.regex(await noticesFor(WITH_BACKGROUND, { INSTRUME: "FPMB" }), /warning: .*its background .*b.pi has "FPMB"/);
  t.regex(await noticesFor(pha({ COUNTS }, { INSTRUME: "FPMA" })), /warning: .*its effective area .*s.arf has "CCD"/);
  t.notRegex(await noticesFor(pha({ COUNTS }, { BACKSCAL: undefined })), /BACKSCAL/);
});

test("a bin with background counts but no response is left out, even if the source has no counts there", async (t) => {
  const rmfWithGap = rmf({ rows: DIAGONAL.with(6, fill(0)) });
  const files = { "s.pi": WITH_BACKGROUND, "b.pi": pha({ COUNTS: BACKGROUND }), "s.rmf": rmfWithGap };
  const { statistic, bins, notices } = await evaluateOn(t, files, { backgroundModel: "powerlaw:sky" });
  t.true(Number.isFinite(statistic));
  t.is(bins, 2 * 19);
  t.regex(notices, /channels 7 are left out/);
});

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
    PLAIN_CSTAT - 2,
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
