// The command lines that compare.ts runs with both checkouts. Each case has a folder of its own to work in.
// INPUTS, EXAMPLES and REFERENCE stand for tests/fixtures/release-inputs, examples and ../shared/reference.

export interface Case {
  /** Run in this order. */
  readonly lines: readonly string[];
  /**
   * If given, the other checkout also runs the last line and is killed, and this checkout resumes the folder that is
   * named here.
   */
  readonly killed?: string;
}

const REFERENCE_FITS = ["3c273-powerlaw", "3c273-absorbed", "3c273-chi2", "athena-line", "cdfs-agn", "joint", "xmm-pn"];
const REPORTED = "--seed 1 --workers 0";
const RUN = `${REPORTED} --no-report`;
const SMALL = "--live-points 50 --min-ess 100";
const EXAMPLE = "EXAMPLES/absorbed-source/fit.yaml";
const AGN = "--range 0.5:8 --live-points 100";
const CATALOGUE = `catalogue INPUTS/sources.csv INPUTS/slopes.yaml --keep field ${SMALL}`;

export const CASES: Readonly<Record<string, Case>> = {
  ...Object.fromEntries(
    REFERENCE_FITS.map((name) => [
      name,
      { lines: [`fit REFERENCE/fits/${name}.yaml ${RUN} --out run`], killed: "run" },
    ]),
  ),
  calibration: { lines: [`calibrate INPUTS/absorbed.yaml --runs 12 ${SMALL} ${REPORTED} --out run`], killed: "run" },
  selection: {
    lines: [
      `calibrate INPUTS/powerlaw.yaml INPUTS/absorbed.yaml --runs 4 --grid scale=1,0.2 ${SMALL} ${REPORTED} --out run`,
    ],
  },
  "module-calibration": { lines: [`calibrate EXAMPLES/problems/straight-line.mjs --runs 4 ${SMALL} ${RUN} --out run`] },
  catalogue: { lines: [`${CATALOGUE} ${REPORTED} --out run`], killed: "run" },
  survey: {
    lines: [`survey INPUTS/agn.csv --range 0.5:8 ${SMALL} ${RUN} --out run`, "rerun run far --workers 0 --no-report"],
  },
  agn: { lines: [`agn INPUTS/agn/source.pi ${AGN} ${REPORTED} --out run`], killed: "run" },
  // A supernova's analysis has no journal, but the fit of each epoch is an ordinary run.
  supernova: {
    lines: [`supernova EXAMPLES/supernova/supernova.yaml --live-points 100 ${RUN} --out run`],
    killed: "run/epochs/2",
  },
  mcmc: { lines: [`fit INPUTS/absorbed.yaml --method mcmc --steps 1000 ${REPORTED} --out run`], killed: "run" },
  laplace: { lines: [`fit ${EXAMPLE} --method laplace ${RUN} --out run`] },
  "best-fit": { lines: [`fit ${EXAMPLE} --method optimize --steppar PhoIndex=1.6:2:6 ${REPORTED} --out run`] },
  slice: { lines: [`fit INPUTS/absorbed.yaml --step-sampler slice ${SMALL} ${RUN} --out run`] },
  mlfriends: { lines: [`sample EXAMPLES/problems/eggbox.mjs --region mlfriends --storage tsv ${RUN} --out run`] },
  "warm-start": {
    lines: [
      `fit ${EXAMPLE} --live-points 100 ${RUN} --out guess`,
      `fit ${EXAMPLE} --range 0.5:8 --warm-start guess --min-ess 20000 ${RUN} --out run`,
    ],
    killed: "run",
  },
  report: { lines: [`fit ${EXAMPLE} --live-points 100 ${REPORTED} --out run`, "status run"] },
  simulate: { lines: ["simulate EXAMPLES/agn/truth.yaml --count 2 --seed 1 --out spectra"] },
  compare: {
    lines: [
      `fit INPUTS/powerlaw.yaml ${SMALL} ${RUN} --out powerlaw`,
      `fit INPUTS/absorbed.yaml ${SMALL} ${RUN} --out absorbed`,
      "compare powerlaw absorbed --out compared",
    ],
  },
  stack: {
    lines: [
      `${CATALOGUE} ${RUN} --out run`,
      "stack run -2 4 3 --parameter PhoIndex --seed 1 --live-points 100 --out stacked",
    ],
  },
  limit: {
    lines: ["", "--json"].map(
      (flag) => `limit INPUTS/agn/source.pi --model powerlaw --set PhoIndex=2 --range 0.5:8 --distance 10 ${flag}`,
    ),
  },
  prior: { lines: [`prior ${EXAMPLE} --draws 200 --out prior`, `prior ${EXAMPLE} --draws 200 --json --out again`] },
  background: {
    lines: [
      "background fit INPUTS/agn/source.pi --range 0.5:8 --out background",
      "background train INPUTS/agn/source_bkg.pi INPUTS/absorbed-source/background.pi --min-counts 1 --out template",
    ],
  },
};

/** Run without workers by the other checkout, and then by a coordinator of each with a worker of the other. */
export const MIXED_WORKERS_LINE = `fit ${EXAMPLE} --live-points 100 --seed 1 --no-report --out run`;
