// Do AGN fits with a free redshift agree with one another, and with the evidences of fits at fixed redshifts?
//
//     npm run build && node dist/scripts/calibrate-agn-redshift.js SPECTRUM SEEDS [OPTIONS]
//
// OPTIONS are those of `agn`, as JSON. With 0 seeds, the redshifts are fixed instead, one in each interval of the prior.
import { FREE_REDSHIFT } from "../coordinator/features/agn/model.js";
import { agn } from "../coordinator/index.js";
import { sum } from "../shared/numerics/arrays.js";
import { parsePrior, shareBelow } from "../shared/sampling/priors.js";
import { formatCount } from "../shared/text.js";
import { startTable } from "./markdown.js";

const [spectrum, seeds, json = "{}"] = process.argv.slice(2);
const options = { livePoints: 100, workers: 0, redshift: FREE_REDSHIFT, ...JSON.parse(json) };
/** The intervals are narrowest around the iron line of CDF-S 179. */
// prettier-ignore
const EDGES = [
  0.001, 0.1, 0.2, 0.3, 0.4, 0.46, 0.52, 0.55, 0.57, 0.58, 0.59, 0.6, 0.61, 0.62, 0.63, 0.65, 0.7, 0.8, 1, 1.2, 1.5, 2,
  3, 4, 5, 6, 6.5, 7, 7.5, 8, 8.5, 9, 9.5, 10,
];
const RANGES = [
  [0, 1.5],
  [0.52, 0.7],
];

const row = startTable(`A free redshift for ${spectrum}, with ${json}`, [
  "Seed",
  "P(z < 1.5)",
  "P(0.52 < z < 0.7)",
  "Mean z",
  "ln Z",
  "Calls",
]);

function printPosterior(name: string, redshifts: number[], weights: number[], evidence: string, calls: number): void {
  const meanOf = (valueOf: (z: number) => number): string =>
    (sum(redshifts.map((z, i) => valueOf(z) * weights[i])) / sum(weights)).toFixed(2);
  const shares = RANGES.map(([lower, upper]) => meanOf((z) => Number(z > lower && z < upper)));
  row(name, ...shares, meanOf(Number), evidence, formatCount(calls));
}

/** Z = Σ Z(z) × the prior's share of the interval around z. */
async function sumFixedRedshifts(): Promise<void> {
  const prior = parsePrior(options.redshift);
  const edges = [prior.lower, ...EDGES.filter((z) => z > prior.lower && z < prior.upper), prior.upper];
  const redshifts = edges.slice(1).map((upper, i) => (edges[i] + upper) / 2);
  const fits = [];
  for (const [i, redshift] of redshifts.entries())
    fits.push(await agn(spectrum, { ...options, redshift, seed: i + 1, classic: true }));
  const scale = Math.max(...fits.map(({ logz }) => logz));
  const cdf = shareBelow(prior);
  const weights = fits.map(({ logz }, i) => Math.exp(logz - scale) * (cdf(edges[i + 1]) - cdf(edges[i])));
  const error = Math.hypot(...fits.map(({ logzerr }, i) => logzerr * weights[i])) / sum(weights);
  const evidence = `${(scale + Math.log(sum(weights))).toFixed(2)} ± ${error.toFixed(2)}`;
  printPosterior("fixed redshifts", redshifts, weights, evidence, sum(fits.map(({ ncall }) => ncall)));
}

if (Number(seeds) === 0) await sumFixedRedshifts();
for (let seed = 1; seed <= Number(seeds); seed++) {
  const { paramnames, weighted_samples: samples, logz, logzerr, ncall } = await agn(spectrum, { ...options, seed });
  const redshifts = samples.points.map((point) => point[paramnames.indexOf("torus.Redshift")]);
  printPosterior(String(seed), redshifts, [...samples.weights], `${logz.toFixed(2)} ± ${logzerr.toFixed(2)}`, ncall);
}
