// Chooses the model of each background that is `auto` or `pca`, from its own counts, and adds it to a fit's models.
import { InputError } from "../../errors.js";
import { Notices } from "../../notices.js";
import { extent, pick, sum } from "../../numerics/arrays.js";
import { formatNumber, plural } from "../../text.js";
import { smoothedCounts } from "../checks/measured.js";
import { alignBackground, responseRows } from "../data/channels.js";
import { selectionOf } from "../data/fitted-spectra.js";
import { whyNotCounts } from "../data/measurement.js";
import type { Observation } from "../data/observation.js";
import { selectBins } from "../data/selection.js";
import { chosenBackground, type DataEntry, type FitFile } from "../fit-file.js";
import type { Instance } from "../models/instance.js";
import type { ParsedModels } from "../plan-models.js";
import { fitAuto } from "./auto.js";
import { BACKGROUND_COMPONENT, type BackgroundShape } from "./component.js";
import { fitPca } from "./pca.js";
import { type Channels, parameterCount, type ShapeFit, shapeModes } from "./shape-fit.js";
import type { BackgroundSummary } from "./summary.js";

function fitTemplate(
  channels: Channels,
  { backgroundTemplate: template }: Observation,
  positions: Int32Array,
  notices: Notices,
): ReturnType<typeof fitPca> {
  const { file, ilo, ihi } = template!;
  const beyond = positions.filter((position) => position < ilo || position >= ihi).length;
  const words = `${file} covers the channels at positions ${ilo} to ${ihi - 1}, and the fit has ${extent(positions).join(" to ")}`;
  if (beyond === positions.length)
    throw new InputError(`${words}. Choose another range or template, or the model auto.`);
  if (beyond > 0.02 * positions.length) notices.warn(`${words}. Beyond it, the background is taken as level.`);
  return fitPca(channels, template!, positions);
}

/** Fits the channels that the fit uses, ungrouped. In the others, which only a simulation needs, the counts are smoothed. */
export function chooseBackground(
  entry: DataEntry,
  observation: Observation,
  notices: Notices,
): { shape: BackgroundShape; summary: BackgroundSummary } {
  const { source, rmf } = observation;
  if (!observation.background)
    throw new InputError(
      `${source.file}: there is a model for its background, but no background. Give "file" beside the model.`,
    );
  const background = alignBackground(source, observation.background);
  const { file, exposureS, areascal } = background;
  if (!exposureS) throw new InputError(`${file}: EXPOSURE is missing. Set that keyword to the exposure in seconds.`);
  const rmfRows = responseRows(source, rmf, new Notices());
  const [loKeV, hiKeV] = [pick(rmf.channelBounds.loKeV, rmfRows), pick(rmf.channelBounds.hiKeV, rmfRows)];
  const bins = selectBins(source, background, { loKeV, hiKeV }, selectionOf(entry));
  const fault = whyNotCounts(background, bins);
  if (fault)
    throw new InputError(
      `a background's model needs Poisson counts, but ${fault}. Take the model out, and use "statistic: pgstat" or chi2.`,
    );
  const rows = bins.flatMap((bin) => bin.rows).sort((a, b) => hiKeV[a] - hiKeV[b]);
  const empty = rows.find((row, c) => !(hiKeV[row] > Math.max(loKeV[row], 0)) || hiKeV[row] === hiKeV[rows[c - 1]]);
  if (empty !== undefined)
    throw new InputError(
      `${rmf.file} gives channel ${source.channels[empty]} no energies of its own, which a background's model needs. Leave it out of the range.`,
    );
  const each = (of: (row: number) => number): Float64Array => Float64Array.from(rows, of);
  const channels = {
    counts: pick(background.counts, rows),
    centreKeV: each((row) => (loKeV[row] + hiKeV[row]) / 2),
    widthKeV: each((row) => hiKeV[row] - loKeV[row]),
  };
  const model = chosenBackground(entry)!;
  const fit: ShapeFit & { components?: number } =
    model === "auto"
      ? fitAuto(channels)
      : fitTemplate(
          channels,
          observation,
          Int32Array.from(rows, (row) => rmfRows[row]),
          notices,
        );

  const spread = (values: Float64Array, others: Float64Array): Float64Array => {
    rows.forEach((row, c) => (others[row] = values[c]));
    return others;
  };
  const expected = spread(fit.expected, smoothedCounts(background.counts.map((own) => (own > 0 ? own : 0))));
  const modes = entry.background_model!.shape === "free" ? shapeModes(channels, fit) : [];
  const [parameters, counts] = [parameterCount(fit), sum(channels.counts)];
  const lines = fit.lines.map(({ energyKeV, sigmaKeV, counts: own }) => ({
    energy_keV: energyKeV,
    sigma_keV: sigmaKeV,
    counts: own,
  }));
  const continuum =
    fit.components === undefined
      ? `a spline of ${plural(fit.continuum.size, "coefficient")}`
      : plural(fit.components, "principal component");
  notices.note(
    `${file}: its model is ${continuum} and ${plural(lines.length, "line")}, with cstat ${formatNumber(fit.statistic, 5)} in ${plural(rows.length, "channel")}.`,
  );
  if (counts === 0) notices.warn(`${file} has no counts in the range, so its shape is a guess.`);
  return {
    shape: {
      hiKeV,
      rates: expected.map((own, row) => own / (exposureS * areascal[row])),
      modes: modes.map((mode) =>
        spread(
          mode,
          hiKeV.map(() => 0),
        ),
      ),
    },
    summary: {
      file,
      model,
      channels: rows.length,
      counts,
      statistic: fit.statistic,
      parameters,
      aic: fit.statistic + 2 * parameters,
      components: fit.components,
      lines: lines.sort((a, b) => a.energy_keV - b.energy_keV),
    },
  };
}

/** Their instances are `background`, or with several spectra `background1`, `background2`, … */
export function withChosenBackgrounds(
  parsed: ParsedModels,
  { data }: FitFile,
  observations: readonly Observation[],
  notices: Notices,
): ParsedModels & { backgrounds: BackgroundSummary[] } {
  const instances: Instance[] = [...parsed.instances];
  const backgrounds: BackgroundSummary[] = [];
  const backgroundModels = data.map((entry, i) => {
    if (!chosenBackground(entry)) return parsed.backgroundModels[i];
    const name = BACKGROUND_COMPONENT + (data.length > 1 ? i + 1 : "");
    if (instances.some((own) => own.name.toLowerCase() === name))
      throw new InputError(`the name "${name}" is that of the background's model. Rename the other instance.`);
    const { shape, summary } = chooseBackground(entry, observations[i], notices);
    backgrounds.push(summary);
    return { kind: "instance", index: instances.push({ name, component: BACKGROUND_COMPONENT, shape }) - 1 } as const;
  });
  return { ...parsed, instances, backgroundModels, backgrounds };
}
