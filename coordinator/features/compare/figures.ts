// The evidences of compared runs, and the posteriors that they share.
import * as Plot from "@observablehq/plot";
import { effectiveSampleSize } from "../../../shared/numerics/weighted.js";
import { colour, domainOf, type Figure, GREY, INK } from "../../report/drawing/figure.js";
import { gridOf } from "../../report/drawing/layout.js";
import { band, DASHED, dots, line } from "../../report/drawing/marks.js";
import { marginal, spanOf } from "../../report/figures/densities.js";
import type { FigureMakers } from "../../report/study.js";
import type { Marginal } from "../fit/finished-run.js";
import type { Comparison } from "./results.js";

interface SharedQuantity {
  readonly name: string;
  readonly unit: string;
  readonly marginals: readonly Marginal[];
  readonly mixed: Omit<Marginal, "units">;
}

function evidenceFigure({ models, threshold }: Comparison): Figure {
  const top = Math.max(...models.map((own) => own.logz + Math.log(own.prior_probability)));
  const odds = models.map((own) => own.logz + Math.log(own.prior_probability) - top);
  const limit = -Math.log(threshold);
  const domain = domainOf(
    [[limit, 0], ...models.map(({ logzerr }, i) => [odds[i] - logzerr, odds[i] + logzerr])],
    false,
    0.08,
  );
  const marks = models.flatMap(({ run, logzerr }, i) => {
    const isLeft = odds[i] < (domain[0] + domain[1]) / 2;
    return [
      line([odds[i] - logzerr, odds[i] + logzerr], [-i, -i], colour(i)),
      dots([odds[i]], [-i], colour(i), 4),
      Plot.text([run.slice(-40).replace(/\p{Cc}/gu, "?")], {
        x: [odds[i]],
        y: [-i],
        dy: -8,
        fontSize: 8,
        textAnchor: isLeft ? "start" : "end",
      }),
    ];
  });
  const y = { domain: [0.5 - models.length, 0.8], isBare: true } as const;
  return {
    name: "evidence",
    caption: "Each model's probability against the best one's. Those left of the dashed line are ruled out.",
    panels: gridOf(
      [
        {
          x: { domain, name: "ln (odds against the best model)" },
          y,
          marks: [line([limit, limit], y.domain, GREY, { strokeDasharray: DASHED }), ...marks],
        },
      ],
      1,
      300,
      24 * models.length + 20,
    ),
    legend: [{ label: `A factor of ${threshold}`, colour: GREY, style: "dashed" }],
    table: [{ logz: models.map((own) => own.logz), logzerr: models.map((own) => own.logzerr), log_odds: odds }],
  };
}

function averagedFigure({ models }: Comparison, shared: readonly SharedQuantity[]): Figure | undefined {
  const each = shared.flatMap(({ name, unit, marginals, mixed }) => {
    const span = domainOf(
      marginals.map(({ values, weights }) => spanOf(values, weights)),
      false,
      0,
    );
    const curves = [...marginals, mixed].map(({ values, weights }) =>
      marginal(values, weights, span, effectiveSampleSize(weights)),
    );
    return { name, unit, span, curves, average: curves.pop()! };
  });
  if (each.length === 0) return undefined;
  const panels = each.map(({ name, unit, span, curves, average }) => ({
    x: { domain: span, name: "Value", unit },
    y: { domain: [0, 1.08], isBare: true } as const,
    title: [name],
    marks: [
      band(
        average.x,
        average.y.map(() => 0),
        average.y,
        INK,
        0.15,
      ),
      ...curves.map(({ x, y }, i) => line(x, y, colour(i))),
    ],
  }));
  return {
    name: "averaged",
    caption: "The posteriors of what all models share, each scaled to its peak.",
    panels: gridOf(panels, 3, 130, 90),
    legend: [
      ...models.map(({ run }, i) => ({ label: run, colour: colour(i), style: "line" as const })),
      { label: "Averaged", colour: INK, style: "band", opacity: 0.15 },
    ],
    table: [
      Object.fromEntries(
        each.flatMap(({ name, average }) => [
          [name, average.x],
          [`${name}_density`, average.y],
        ]),
      ),
    ],
  };
}

export function comparisonFigures(comparison: Comparison, shared: readonly SharedQuantity[]): FigureMakers {
  return [() => evidenceFigure(comparison), () => averagedFigure(comparison, shared)];
}
