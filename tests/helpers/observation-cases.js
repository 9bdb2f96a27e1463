// Table-driven tests on the observation of observation.js, and the pieces that their tables share.
import test from "ava";
import { InputError } from "../../dist/coordinator/index.js";
import { phaTable } from "../../dist/scripts/ogip-files.js";
import { near } from "./environment.js";
import { BACKGROUND, COUNTS, cstatOf, deviance, DIAGONAL, evaluateOn, MODEL, pha } from "./observation.js";

/** The cstat of the unaltered observation. */
export const PLAIN_CSTAT = cstatOf(COUNTS, MODEL);
export const scaledDiagonal = (factor) => DIAGONAL.map((row) => row.map((share) => share * factor));
export const spectrumTable = (columns, keywords) =>
  phaTable(columns, { EXPOSURE: 100, RESPFILE: "s.rmf", ANCRFILE: "s.arf", ...keywords });

/** The W statistic by a ternary search for each bin's best background. */
export function wstatOf(alphaOf, channels = [...COUNTS.keys()], model = MODEL) {
  return (
    2 *
    channels.reduce((sum, c) => {
      const cost = (b) => deviance(COUNTS[c], model[c] + alphaOf(c) * b) + deviance(BACKGROUND[c], b);
      let [lo, hi] = [1e-300, 1e3];
      for (let i = 0; i < 200; i++) {
        const [a, b] = [(2 * lo + hi) / 3, (lo + 2 * hi) / 3];
        [lo, hi] = cost(a) < cost(b) ? [lo, b] : [a, hi];
      }
      return sum + cost(lo);
    }, 0)
  );
}
export const withBackground = (columns, keywords, source = { COUNTS }) => ({
  "s.pi": pha(source, { BACKFILE: "b.pi" }),
  "b.pi": pha({ COUNTS: BACKGROUND, ...columns }, keywords),
});

/**
 * Each case is `[files, options, statistic, bins, notice]`. `notice` is an optional pattern that the notices must
 * match.
 */
export function testStatistics(cases) {
  for (const [title, [files, options, statistic, bins, notice]] of Object.entries(cases)) {
    test(title, async (t) => {
      const result = await evaluateOn(t, files, options);
      near(t, result.statistic, statistic, 1e-4 + 2e-6 * statistic);
      t.is(result.bins, bins);
      if (notice) t.regex(result.notices, notice);
    });
  }
}

/** Each case is `[files, options, notice]`, and must give the statistic and the bins of the unaltered observation. */
export function testSameAsPlain(cases) {
  for (const [title, [files, options, notice]] of Object.entries(cases))
    testStatistics({ [title]: [files, options, PLAIN_CSTAT, COUNTS.length, notice] });
}

/** Each case is `[files, options, message]`, and must throw an InputError that matches `message`. */
export function testRefusals(cases) {
  for (const [title, [files, options, message]] of Object.entries(cases)) {
    test(`refused: ${title}`, async (t) => {
      await t.throwsAsync(evaluateOn(t, files, options), { instanceOf: InputError, message });
    });
  }
}
