import { LANES } from "../../kernel/kernel.js";
import { normalCdf } from "../../numerics/special.js";
import { type Component, norm, REDSHIFT } from "./component.js";
import { variantOf } from "./variant.js";

/** A line of no width goes whole into the bin with lo < LineE <= hi, as in XSPEC. This is such a line. */
export function withWidth(lineKeV: number, sigmaKeV: number): { centre: number; sigma: number } {
  return sigmaKeV > 1e-15 ? { centre: lineKeV, sigma: sigmaKeV } : { centre: lineKeV * (1 - 1e-12), sigma: 1e-15 };
}

/** The share of the line at positive energies, which is what norm counts. */
function positiveShare({ centre, sigma }: { centre: number; sigma: number }): number {
  return centre > 9 * sigma ? 1 : normalCdf(centre / sigma);
}

/** A normal profile that holds norm photons/cm²/s. A negative norm makes an absorption line. */
export const gaussian: Component = {
  name: "gaussian",
  aliases: ["ga", "gau", "gaus", "gauss"],
  kind: "additive",
  summary: "A normal profile that holds norm at E > 0",
  isLine: true,
  parameters: [
    {
      name: "LineE",
      unit: "keV",
      limits: [0, 1e6],
      floor: { value: 0 },
      fallback: ({ fittedKeV: [lo, hi] }) => `uniform(${lo}, ${hi})`,
    },
    { name: "Sigma", unit: "keV", limits: [0, 20], floor: { value: 0 }, fallback: "loguniform(0.001, 2)" },
    norm("photons/cm^2/s", "loguniform(1e-10, 10)", -Infinity),
  ],

  exact([lineKeV, sigmaKeV, norm], { grid }) {
    const line = withWidth(lineKeV, sigmaKeV);
    const scale = norm / positiveShare(line);
    const { edgesKeV, lowerEdge } = grid;
    // Φ(-|z|) keeps its digits in either tail. Beyond 39 sigma it is 0 in float64.
    const z = edgesKeV.map((edge) => (edge - line.centre) / line.sigma);
    const tails = z.map((own) => (Math.abs(own) > 39 ? 0 : normalCdf(-Math.abs(own))));
    return grid.loKeV.map((_, bin) => {
      const lo = lowerEdge[bin];
      const isAcross = z[lo] < 0 && z[lo + 1] > 0;
      return scale * (isAcross ? 1 - tails[lo] - tails[lo + 1] : Math.abs(tails[lo + 1] - tails[lo]));
    });
  },

  prepare(kernel, { grid }) {
    const lo = kernel.preciseGrid(grid.loKeV);
    const hi = kernel.preciseGrid(grid.hiKeV);
    const [centre, inverseSigma, scale] = [0, 1, 2].map(() => new Float64Array(LANES));
    return ([lineKeV, sigmaKeV, norm]) => {
      for (let lane = 0; lane < centre.length; lane++) {
        const line = withWidth(lineKeV[lane], sigmaKeV[lane]);
        centre[lane] = line.centre;
        inverseSigma[lane] = 1 / line.sigma;
        scale[lane] = norm[lane] / positiveShare(line);
      }
      return kernel.normalBins(lo, hi, centre, inverseSigma, scale);
    };
  },
};

export const zgauss = variantOf(
  gaussian,
  {
    name: "zgauss",
    aliases: ["zga", "zgau"],
    summary: "gaussian at E (1 + Redshift)",
    parameters: gaussian.parameters.toSpliced(2, 0, REDSHIFT),
  },
  ([lineKeV, sigmaKeV, redshift, norm]) => [lineKeV, sigmaKeV, norm].map((value) => value / (1 + redshift)),
);
