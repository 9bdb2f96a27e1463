import { writeFits } from "../../dist/shared/fits/write.js";

/** In UXCLUMPY's layout, with its parameters: a power law behind exp(-nH / 10 E³). */
export function clumpyTable() {
  const axes = {
    NH: [0.01, 1, 10, 100, 1e4],
    PhoIndex: [1, 2, 3],
    Ecut: [60, 400],
    TORsigma: [0, 84],
    CTKcover: [0, 0.6],
    Theta_inc: [0, 90],
  };
  const [nodes, edges] = [Object.values(axes), Array.from({ length: 201 }, (_, i) => 0.1 * 1000 ** (i / 200))];
  const points = nodes.reduce((grid, axis) => grid.flatMap((point) => axis.map((node) => [...point, node])), [[]]);
  const spectrum = ([nH, index]) =>
    edges.slice(1).map((hi, i) => (hi - edges[i]) * (hi * edges[i]) ** (-index / 2) * Math.exp(-nH / 10 / hi ** 3));
  const column = (name, type, values, width) => ({ name, type, values, width });
  const perAxis = (name, valueOfAxis) => column(name, "E", nodes.map(valueOfAxis));
  return writeFits(
    [
      {
        name: "PARAMETERS",
        keywords: { NINTPARM: 6, NADDPARM: 0 },
        columns: [
          column("NAME", "A", Object.keys(axes), 12),
          column("METHOD", "J", [1, 0, 0, 0, 0, 0]),
          perAxis("DELTA", () => 1),
          perAxis("MINIMUM", (axis) => axis[0]),
          perAxis("INITIAL", (axis) => axis[1]),
          perAxis("MAXIMUM", (axis) => axis.at(-1)),
          column(
            "NUMBVALS",
            "J",
            nodes.map((axis) => axis.length),
          ),
          column("VALUE", "E", nodes, 5),
        ],
      },
      {
        name: "ENERGIES",
        keywords: {},
        columns: [column("ENERG_LO", "E", edges.slice(0, -1)), column("ENERG_HI", "E", edges.slice(1))],
      },
      {
        name: "SPECTRA",
        keywords: {},
        columns: [column("PARAMVAL", "E", points, 6), column("INTPSPEC", "E", points.map(spectrum), 200)],
      },
    ],
    { ADDMODEL: true, REDSHIFT: true },
  );
}
