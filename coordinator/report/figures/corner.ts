import { extent } from "../../../shared/numerics/arrays.js";
import { type Axis, colour, type Figure, type Panel } from "../drawing/figure.js";
import { prettyInterval } from "../drawing/labels.js";
import { band, BAND_OPACITY, DASHED, line, shapes } from "../drawing/marks.js";
import type { PosteriorView } from "../posterior-view.js";
import { credibleRegions, marginal, spanOf } from "./densities.js";

export const MAX_PLOTTED_PARAMETERS = 32;
const [SIDE, GAP] = [92, 5];
const SHARES = [0.9545, 0.6827];
const CAPTIONS = {
  posterior: "The posterior. Each marginal has its median and 68 % interval; contours hold 68 % and 95 %.",
  covariance:
    "Draws from the covariance at the best fit, which are no posterior. Contours hold 68 % and 95 % of them; the titles give the profile intervals.",
  "last points": "The run has no posterior yet. These are its last points, which show where it is searching.",
};

/** The first run's quantities, with any that the others share drawn over them. */
export function cornerFigure(runs: readonly PosteriorView[]): Figure | undefined {
  const shown = runs[0].quantities.slice(0, MAX_PLOTTED_PARAMETERS).map((first) => {
    const owns = runs.map(({ quantities }) => quantities.find(({ name }) => name === first.name));
    const isLog = first.isLog && owns.every((own) => !own || extent(own.values)[0] > 0);
    const [to, from] = isLog ? [Math.log, Math.exp] : [Number, Number];
    const series = owns.map(
      (own, run) => own && { ...own, values: own.values.map(to), span: spanOf(own.values.map(to), runs[run].weights) },
    );
    const [lo, hi] = extent(series.flatMap((own) => own?.span ?? []));
    const axis: Axis = { domain: [from(lo), from(hi)], isLog, unit: first.unit, isTight: true };
    return { ...first, series, axis, to, from };
  });
  if (shown.length === 0) return undefined;
  const side = shown.length > 2 ? SIDE : 130;
  const panels = shown.flatMap((down, row) =>
    shown.slice(0, row + 1).map((across, column): Panel => {
      const frame = { left: column * (side + GAP), top: row * (side + GAP), width: side, height: side };
      const x = { ...across.axis, name: row === shown.length - 1 ? across.name : undefined };
      if (row === column) {
        const marks = across.series.flatMap((own, run) => {
          if (!own) return [];
          const density = marginal(own.values, runs[run].weights, own.span, runs[run].effectiveSize);
          const [places, [middle, lo, hi]] = [density.x.map(across.from), own.interval];
          const inside = density.y.map((height, i) => (places[i] >= lo && places[i] <= hi ? height : NaN));
          return [
            run > 0
              ? null
              : band(
                  places,
                  inside.map(() => 0),
                  inside,
                  colour(run),
                  BAND_OPACITY[68],
                ),
            line(places, density.y, colour(run), { strokeDasharray: run > 0 ? DASHED : undefined }),
            line([middle, middle], [0, 1.08], colour(run), { strokeWidth: 0.6 }),
          ];
        });
        return {
          ...frame,
          x,
          y: { domain: [0, 1.08], isBare: true },
          marks,
          title: [across.name, runs[0].kind === "last points" ? "not yet known" : prettyInterval(...across.interval)],
        };
      }
      const marks = runs.flatMap(({ weights, effectiveSize }, run) => {
        const [a, b] = [across.series[run], down.series[run]];
        const regions =
          a && b
            ? credibleRegions(
                a.values,
                b.values,
                weights,
                [a.span, b.span],
                effectiveSize,
                SHARES,
                shown.length > 12 ? 24 : 48,
              )
            : [];
        return regions.map((polygons, level) =>
          shapes(
            polygons.map((rings) => rings.map((ring) => ring.map(([u, v]) => [across.from(u), down.from(v)]))),
            {
              fill: run > 0 ? "none" : colour(run),
              fillOpacity: BAND_OPACITY[level ? 68 : 95],
              stroke: colour(run),
              strokeWidth: run > 0 ? 0.9 : 0.6,
              strokeDasharray: run > 0 ? DASHED : undefined,
            },
          ),
        );
      });
      return { ...frame, x, y: { ...down.axis, name: column === 0 ? down.name : undefined }, marks };
    }),
  );
  const cut =
    runs[0].quantities.length > MAX_PLOTTED_PARAMETERS
      ? ` Only the first ${MAX_PLOTTED_PARAMETERS} quantities are shown.`
      : "";
  return {
    name: "corner",
    caption: CAPTIONS[runs[0].kind] + cut,
    panels,
    legend:
      runs.length > 1
        ? runs.map(({ label }, run) => ({ label, colour: colour(run), style: run > 0 ? "dashed" : "line" }))
        : [],
    table: runs.map(({ quantities, weights }, run) => ({
      "run number": weights.map(() => run + 1),
      "sample weight": weights,
      ...Object.fromEntries(quantities.map(({ name, values }) => [name, values])),
    })),
  };
}
