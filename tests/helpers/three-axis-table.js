// An additive table model with three interpolated parameters and one additional one.
import { readFits } from "../../dist/shared/fits/file.js";
import { writeFits } from "../../dist/shared/fits/write.js";
import { readOgipTable } from "../../dist/shared/xray/ogip/table.js";

const AXES = { nH: [1, 10, 100], slope: [1, 2], tilt: [0, 30, 60, 90] };
export const LO = [0.1, 1, 2, 5];
export const HI = [1, 2, 5, 20];
export const POINTS = Object.values(AXES).reduce(
  (points, nodes) => points.flatMap((point) => nodes.map((node) => [...point, node])),
  [[]],
);

/** Linear in ln nH and in the others, so that interpolation is exact. */
export const spectrum = ([nH, slope, tilt]) => LO.map((keV) => (1 + Math.log(nH)) * (slope + keV) * (10 + tilt));
export const extra = ([, slope]) => LO.map((keV) => slope * keV);

export function tableFile(points = POINTS, type = "E", width = LO.length) {
  const nodes = [...Object.values(AXES), [0, 5]];
  const column = (name, columnType, values, length) => ({ name, type: columnType, values, width: length });
  return writeFits([
    {
      name: "PARAMETERS",
      keywords: { NINTPARM: 3, NADDPARM: 1 },
      columns: [
        column("NAME", "A", [...Object.keys(AXES), "extra"], 12),
        column("METHOD", "J", [1, 0, 0, 0]),
        ...["INITIAL", "MINIMUM"].map((name) =>
          column(
            name,
            "E",
            nodes.map((axis) => axis[0]),
          ),
        ),
        column("DELTA", "E", [1, 1, 1, 1]),
        column(
          "MAXIMUM",
          "E",
          nodes.map((axis) => axis.at(-1)),
        ),
        column("NUMBVALS", "J", [3, 2, 4, 0]),
        column("VALUE", "E", nodes, 4),
      ],
    },
    { name: "ENERGIES", keywords: {}, columns: [column("ENERG_LO", "D", LO), column("ENERG_HI", "D", HI)] },
    {
      name: "SPECTRA",
      keywords: {},
      columns: [
        column("ADDSP001", type, points.map(extra), width || undefined),
        column("INTPSPEC", type, points.map(spectrum), width || undefined),
        column("PARAMVAL", "E", points, 3),
      ],
    },
  ]);
}

export const readTable = (...args) => readOgipTable(readFits(tableFile(...args)));
