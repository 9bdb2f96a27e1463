// The checks of a fit against its data, and the figures that show both.
import { basename } from "node:path";
import { checkedData } from "../../../shared/xray/checks/checked-data.js";
import { defaultSimulations, goodnessOfFit } from "../../../shared/xray/checks/goodness.js";
import { predictiveCheck } from "../../../shared/xray/checks/predictive.js";
import { slotValuesAt } from "../../../shared/xray/median-point.js";
import { SpectralProblem } from "../../../shared/xray/spectral-problem.js";
import type { LoadedFit } from "../../input/load-fit.js";
import type { Figure } from "../../report/drawing/figure.js";
import { drawRows } from "../../report/posterior-view.js";
import type { RunView } from "../../report/run-view.js";
import type { NamedFigures } from "../../report/write-report.js";
import { qqFigure, statisticFigure } from "./figures/checks.js";
import type { Display } from "./figures/display.js";
import { imageFigure } from "./figures/image.js";
import { showSpectrum } from "./figures/shown-spectrum.js";
import { predictiveFigure, spectrumFigure } from "./figures/spectrum.js";
import { unfoldedFigures } from "./figures/unfolded.js";
import type { Checks } from "./results.js";
import { statisticName } from "./statistic-names.js";

const SAMPLES = 256;
export const MAX_SPECTRA_DRAWN = 12;

/** The values of all the fit's parameters, fixed and tied ones too, at each of `rows` of the chains. */
export function slotSamples({ values, units }: RunView, fit: LoadedFit, rows: ArrayLike<number>): Float64Array[] {
  const problem = new SpectralProblem({ ...fit.description, spectra: [], images: [] });
  return Array.from(rows, (row) => problem.slotValues(units.map((_, k) => values[k][row])).slice());
}

/** Undefined if the fit's statistic does not say how data scatter. */
export function examineFit(
  run: RunView,
  fit: LoadedFit,
  display: Display,
  simulations?: number,
): { checks: () => Checks; figures: NamedFigures } | undefined {
  const { results } = run;
  const { description, binnings, observations, images } = fit;
  const all = checkedData(fit);
  if (!all) return undefined;
  const unit = Float64Array.from(results.maximum_likelihood.point_untransformed);
  const [best, samples] = [slotValuesAt(description, unit), slotSamples(run, fit, drawRows(run, SAMPLES))];
  const predictive = predictiveCheck(all, samples, results.seed);
  const checks = (): Checks => {
    const { spectra, ...whole } = goodnessOfFit(
      description,
      all,
      unit,
      results.seed,
      simulations ?? defaultSimulations(all),
    );
    const files = [...binnings, ...images.map(({ image }) => image)].map(({ file }) => basename(file));
    return {
      ...whole,
      posterior_predictive_p: predictive.p,
      spectra: spectra.map((own, i) => ({ file: files[i], ...own })),
    };
  };
  const statistic = (): Figure =>
    statisticFigure(predictive, description.images ? "cstat of the squares" : statisticName(fit));
  if (description.images)
    return { checks, figures: { image: () => imageFigure(all.slice(0, MAX_SPECTRA_DRAWN), best), statistic } };
  const shown = all
    .slice(0, MAX_SPECTRA_DRAWN)
    .map((own, i) => showSpectrum(description.spectra[i], own, binnings[i], display));
  return {
    checks,
    figures: {
      spectrum: () => spectrumFigure(description, shown, samples, predictive, display),
      unfolded: () => unfoldedFigures(description, shown.slice(0, observations.length), samples, best, display),
      qq: () => qqFigure(shown, best),
      predictive: () => predictiveFigure(shown, predictive),
      statistic,
    },
  };
}
