// OGIP files in the forms that missions write, each checked against a statistic computed here from its definition.
import { gzipSync } from "node:zlib";
import { arfFile, boundsTable, matrixTable } from "../../../../dist/scripts/ogip-files.js";
import { writeFits } from "../../../../dist/shared/fits/write.js";
import { BACKGROUND, COUNTS, DIAGONAL, EDGES, fill, pha, rmf } from "../../../helpers/observation.js";
import {
  scaledDiagonal,
  spectrumTable,
  testRefusals,
  testSameAsPlain,
  testStatistics,
  withBackground,
  wstatOf,
} from "../../../helpers/observation-cases.js";

const TYPE_TWO_PHA = writeFits([
  {
    ...spectrumTable({ COUNTS }),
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
const editedTable = (extension, keywords, ...dropped) => ({
  ...extension,
  keywords: { ...extension.keywords, ...keywords },
  columns: extension.columns.filter(({ name }) => !dropped.includes(name)),
});
const RMF_OVER_TIME = writeFits([
  boundsTable(EDGES),
  ...[0.5, 1].map((share, i) => editedTable(matrixTable(EDGES, scaledDiagonal(share)), { TSTART: 10 * i })),
]);

/** An RMF whose cells are padded with rubbish beyond the lengths that N_GRP and N_CHAN give. */
function paddedRmf() {
  const extension = matrixTable(EDGES, DIAGONAL);
  const padded = ({ name, values }) =>
    ["F_CHAN", "N_CHAN", "MATRIX"].includes(name) ? values.map((cell) => [...cell, 7, 7]) : values;
  return writeFits([
    { ...extension, columns: extension.columns.map((column) => ({ ...column, values: padded(column) })) },
    boundsTable(EDGES),
  ]);
}

testSameAsPlain({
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
  "gzipped companions under their plain names": [{ "s.rmf": null, "s.rmf.gz": gzipSync(rmf()) }],
  "a header that names a folder on another machine": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "/data/old/s.rmf" }) }],
  "a header from Windows, in other letter case": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "C:\\DATA\\S.RMF" }) }],
  "a response gzipped twice": [{ "s.rmf": gzipSync(gzipSync(rmf())) }],
  "response rows with more in them than N_GRP says": [{ "s.rmf": paddedRmf() }],
  "N_GRP and N_CHAN as keywords": [
    {
      "s.rmf": writeFits([
        editedTable(matrixTable(EDGES, DIAGONAL), { N_GRP: 1, N_CHAN: 1, TLMIN4: undefined }, "N_GRP", "N_CHAN"),
        boundsTable(EDGES),
      ]),
    },
  ],
  "one of several responses over time": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "s.rmf{2}" }), "s.rmf": RMF_OVER_TIME }],
  "a row of a type II ARF": [{ "s.pi": pha({ COUNTS }, { ANCRFILE: "s.arf{2}" }), "s.arf": typeTwoArf(5, 100) }],
  "an area in square metres": [
    {
      "s.pi": pha({ COUNTS }, { ANCRFILE: "none" }),
      "s.rmf": rmf({ rows: scaledDiagonal(0.01), keywords: { TUNIT6: "m**2" } }),
    },
  ],
  "no CHANNEL column": [
    { "s.pi": writeFits([editedTable(spectrumTable({ COUNTS }), {}, "CHANNEL")]), "s.rmf": rmf({ firstChannel: 0 }) },
  ],
  "EXPOSURE as a column": [{ "s.pi": pha({ COUNTS, EXPOSURE: fill(100) }, { EXPOSURE: undefined }) }],
  "a RESPFILE of %match%": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "%match%" }) }],
  "rates of whole counts": [{ "s.pi": pha({ RATE: COUNTS.map((n) => n / 100) }) }],
  "POISSERR false on whole counts": [{ "s.pi": pha({ COUNTS, STAT_ERR: COUNTS.map(Math.sqrt) }, { POISSERR: false }) }],
  "numbers written as strings": [{ "s.pi": pha({ COUNTS }, { EXPOSURE: "1.0D2" }) }],
  "a row of a type II file": [{ "s.pi": TYPE_TWO_PHA }, { file: "s.pi{2}" }],
});

testStatistics({
  "a grating's two backgrounds": [
    {
      "s.pi": pha(
        { COUNTS, BACKGROUND_UP: BACKGROUND.map((n) => n >> 1), BACKGROUND_DOWN: BACKGROUND.map((n) => n - (n >> 1)) },
        { BACKSCUP: 4, BACKSCDN: 6 },
      ),
    },
    {},
    wstatOf(() => 0.1),
    20,
  ],
  "a background in the spectrum's own file": [
    {
      "s.pi": writeFits([
        spectrumTable({ COUNTS }, { BACKFILE: "s.pi" }),
        spectrumTable({ COUNTS: BACKGROUND }, { HDUCLAS2: "BKG" }),
      ]),
    },
    {},
    wstatOf(() => 1),
    20,
  ],
});

testRefusals({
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
  "NaN in the response": [
    { "s.rmf": rmf({ rows: scaledDiagonal(1).with(3, fill(0).with(3, Infinity)) }) },
    {},
    /MATRIX holds Infinity in row 4/,
  ],
  "no exposure": [{ "s.pi": pha({ COUNTS }, { EXPOSURE: 0 }) }, {}, /EXPOSURE is 0/],
  "responses over time, which must not be added": [
    { "s.rmf": RMF_OVER_TIME },
    {},
    /2 responses, for different times.*FILE\{1\}/,
  ],
  "a type II ARF without a row": [{ "s.arf": typeTwoArf(1, 2) }, {}, /holds 2 areas/],
  "a row that a response does not have": [{ "s.pi": pha({ COUNTS }, { RESPFILE: "s.rmf{3}" }) }, {}, /no matrix 3/],
  "two backgrounds in one file": [
    { ...withBackground(), "b.pi": writeFits([0, 1].map(() => spectrumTable({ COUNTS }, { HDUCLAS2: "BKG" }))) },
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
  "a type II file without a row": [{ "s.pi": TYPE_TWO_PHA }, {}, /holds 2 spectra/],
  "a spectrum as its own background": [{ "s.pi": pha({ COUNTS }, { BACKFILE: "s.pi" }) }, {}, /its own background/],
});
