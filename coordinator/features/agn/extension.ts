// Adds the AGN model's results, notes and figure to any fit that has that model's parameters.
import type { NamedFigures } from "../../report/write-report.js";
import type { FitExtension } from "../fit/extension.js";
import { agnNuisances, agnOutputs } from "./outputs.js";

const percent = (probability: number): string => `${(100 * probability).toFixed(1)} %`;

export const agnExtension: FitExtension = {
  nuisances: agnNuisances,
  describe: agnOutputs,
  notes: ({ agn }) =>
    agn
      ? [
          `The probability that it is obscured (NH above 1e22) is ${percent(agn.p_obscured)}, ` +
            `and Compton-thick (above 1e24) ${percent(agn.p_compton_thick)}.`,
        ]
      : [],
  async figures({ agn }, posterior): Promise<NamedFigures> {
    if (!agn) return {};
    const { obscurationFigure } = await import("./obscuration-figure.js");
    return { obscuration: () => obscurationFigure(posterior) };
  },
};
