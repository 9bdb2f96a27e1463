// The small files in ../shared/cases, each of which stands for a fault that an archive's files showed.
import { join } from "node:path";
import { evaluate, fit } from "../../../../dist/coordinator/index.js";
import { CASES, near, needing } from "../../../helpers/environment.js";

const test = needing(CASES);
const pathOf = (name) => join(CASES, "files", name.endsWith(".yaml") ? name : `${name}/fit.yaml`);

for (const [name, { statistic, value, bins = 8, counts, notice, set }] of Object.entries({
  "background-from-zero": { statistic: "chi2", value: 0, notice: /^note: .*matched row by row/m },
  "channel-column-garbled": { statistic: "cstat", value: 0, notice: /^note: .*rows are taken in order/m },
  corrfile: { statistic: "chi2", value: 0, notice: /^note: .*0\.5 times its correction file/m },
  "group-past-the-end": { statistic: "cstat", counts: 75, notice: /^warning: .*row 8 of MATRIX/m },
  "ignore-upper-edge": { statistic: "cstat", value: 0, bins: 5 },
  "negative-response": { statistic: "cstat", value: 0, counts: 78 },
  "several-orders": { statistic: "cstat", value: 0 },
  "several-orders/first-order.yaml": { statistic: "cstat", notice: /^warning: .*HRC cannot separate/m },
  "stat-err-dropped": { statistic: "chi2", value: 8 },
  "stokes-q": { statistic: "chi2", notice: /^warning: .*Stokes Q, which is not an intensity/m },
  "stokes-q/factor.yaml": { statistic: "chi2", value: 0, set: { factor: -0.1 } },
  "type2-background-row": { statistic: "wstat", value: 0 },
})) {
  test(name, async (t) => {
    const notices = [];
    const result = await evaluate(pathOf(name), {
      set,
      onNotice: ({ level, text }) => notices.push(`${level}: ${text}`),
    });
    t.like(result, { statistic_name: statistic, bins });
    if (value !== undefined) near(t, result.statistic, value, 1e-4);
    if (counts !== undefined) near(t, result.model_counts_fitted, counts, 1e-4);
    if (notice) t.regex(notices.join("\n"), notice);
    else t.notRegex(notices.join("\n"), /^warning/m);
  });
}

test("faint-with-model-background", async (t) => {
  const { fit: summary, posterior } = await fit(pathOf("faint-with-model-background"), { seed: 1, workers: 0 });
  t.is(summary.statistic_name, "pgstat");
  // A median of 1,000 effective samples is good to 0.04 sigma.
  near(t, posterior.median[0], 2.94e-4, 0.2 * posterior.stdev[0]);
});

test("the factor of a Stokes Q spectrum is fitted to a negative value", async (t) => {
  const { posterior } = await fit(pathOf("stokes-q/factor.yaml"), { seed: 1, workers: 0 });
  near(t, posterior.median[0], -0.1, 0.2 * posterior.stdev[0]);
});
