// Spectra drawn from the prior, beside the data, before any fitting.
import { basename, join } from "node:path";
import { InputError } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { sum } from "../../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../../shared/numerics/random.js";
import { checkedData } from "../../../shared/xray/checks/checked-data.js";
import { slotValuesAt } from "../../../shared/xray/median-point.js";
import type { FitInput } from "../../input/fit-specification.js";
import { loadFit } from "../../input/load-fit.js";
import { claimFiles } from "../../input/output-paths.js";
import { withDefaults } from "../../options/declaration.js";
import { figureFiles, saveFigure } from "../../report/drawing/save.js";
import { displayOf } from "../fit/figures/display.js";
import { showSpectrum } from "../fit/figures/shown-spectrum.js";
import { priorFigure } from "../fit/figures/spectrum.js";
import { PRIOR_OPTIONS, type PriorOptions } from "./options.js";
import type { PriorCheck } from "./results.js";

/** A warning is given if fewer draws than this lie beyond the data, or more bins than that beyond the band. */
const [MIN_BEYOND, MAX_OUTSIDE] = [0.01, 0.2];

export async function checkPrior(input: FitInput, options: PriorOptions, notices: Notices): Promise<PriorCheck> {
  const display = displayOf(options);
  const { draws, seed } = withDefaults(PRIOR_OPTIONS, options);
  const fit = loadFit(input, options, notices);
  const { description, binnings } = fit;
  const all = description.images ? undefined : checkedData(fit);
  if (!all)
    throw new InputError(
      "the prior is drawn only over spectra, under a statistic that says how they scatter. Use cstat, wstat or chi2.",
    );
  const rng = new Rng(seed, Purpose.predict);
  const samples = Array.from({ length: draws }, () =>
    slotValuesAt(
      description,
      Float64Array.from(description.parameters.free, () => rng.uniform()),
    ),
  );
  const models = all.map(({ sampled }) => sampled(samples));
  const figure = priorFigure(
    all.map((own, i) => showSpectrum(description.spectra[i], own, binnings[i], display)),
    models,
  );

  const spectra = all.map(({ measured, background }, i) => {
    const [file, counts, behind] = [basename(binnings[i].file), sum(measured.counts), sum(background)];
    const fainter = models[i].filter((model) => sum(model) + behind < counts).length / draws;
    const { data_lo: lo, data_hi: hi, prior_lo95: below, prior_hi95: above } = figure.table[i];
    const outside = sum(Array.from(lo, (own, g) => Number(own > above[g] || hi[g] < below[g]))) / lo.length;
    const isOnlyBackground = counts - behind < 3 * Math.sqrt(Math.abs(counts));
    if (fainter > 1 - MIN_BEYOND || (fainter < MIN_BEYOND && !isOnlyBackground) || outside > MAX_OUTSIDE)
      notices.warn(
        `${file}: the prior hardly reaches the data: ${Math.round(100 * fainter)} % of its draws are fainter, and ${Math.round(100 * outside)} % of the bins lie outside its 95 % band. Widen it.`,
      );
    return { file, counts, share_fainter: fainter, share_outside: outside };
  });
  if (options.out === undefined) return { draws, spectra, files: [] };
  const stem = join(options.out, "prior");
  const files = figureFiles(stem, options.png);
  claimFiles(files, [], options.overwrite);
  await saveFigure(figure, stem, options.png);
  return { draws, spectra, files };
}
