// Posterior predictive checks: new data from each of many posterior samples.
import { sum } from "../../numerics/arrays.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { createStatistic } from "../statistics/catalogue.js";
import { statisticOf } from "../statistics/statistic.js";
import { asStatisticData, simulateCounts } from "./binned-counts.js";
import type { CheckedData } from "./checked-data.js";

export interface PredictiveCheck {
  /** By spectrum and sample: the model's counts in each bin, and data simulated from them. */
  readonly models: readonly (readonly Float64Array[])[];
  readonly replicas: readonly (readonly Float64Array[])[];
  /** By sample: the fit's statistic for the real data, and for the simulated. */
  readonly observed: Float64Array;
  readonly simulated: Float64Array;
  /**
   * The share of samples whose simulated data fit worse. Under a true model it is not uniform, but tends towards 1/2.
   */
  readonly p: number;
}

export function predictiveCheck(
  datasets: readonly CheckedData[],
  samples: readonly Float64Array[],
  seed: number,
): PredictiveCheck {
  const rng = new Rng(seed, Purpose.predict);
  const models = datasets.map(({ sampled }) => sampled(samples));
  const observed = new Float64Array(samples.length);
  const replicated = new Float64Array(samples.length);
  const replicas = datasets.map(({ data, measured, background }, i) => {
    const realStatistic = createStatistic(data);
    return models[i].map((model, sample) => {
      const replica = simulateCounts(measured, model, background, rng);
      observed[sample] += statisticOf(realStatistic, model);
      replicated[sample] += statisticOf(createStatistic(asStatisticData(data, replica)), model);
      return replica.counts;
    });
  });
  return {
    models,
    replicas,
    observed,
    simulated: replicated,
    p: sum(replicated.map((statistic, sample) => Number(statistic >= observed[sample]))) / samples.length,
  };
}
