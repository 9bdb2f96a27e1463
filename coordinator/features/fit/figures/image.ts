import * as Plot from "@observablehq/plot";
import { extent, indices } from "../../../../shared/numerics/arrays.js";
import type { CheckedData } from "../../../../shared/xray/checks/checked-data.js";
import { residualSigma } from "../../../../shared/xray/checks/measured.js";
import type { Axis, Figure, Panel } from "../../../report/drawing/figure.js";
import { type Ring, shapes } from "../../../report/drawing/marks.js";

const [SIDE, BAR] = [170, 8];
const SHADES = 31;

/** One shape for each shade, of all the boxes that have it. Their outlines close the seams that viewers leave. */
function shaded(
  bounds: readonly ArrayLike<number>[],
  shadeOf: (box: number) => number,
  scheme: Plot.ColorScheme,
): Plot.Markish[] {
  const { apply } = Plot.scale({
    color: { type: "linear", scheme, domain: scheme === "rdbu" ? [SHADES - 1, 0] : [0, SHADES - 1] },
  });
  const boxes = Array.from({ length: SHADES }, (): Ring[][] => []);
  for (let box = 0; box < bounds[0].length; box++) {
    const [x0, x1, y0, y1] = bounds.map((own) => own[box]);
    boxes[shadeOf(box)]?.push([
      [
        [x0, y0],
        [x1, y0],
        [x1, y1],
        [x0, y1],
        [x0, y0],
      ],
    ]);
  }
  return boxes.map((own, shade) => shapes(own, { fill: apply(shade), stroke: apply(shade), strokeWidth: 0.25 }));
}

/** A map, and below it the bar of its colours. */
function mapPanels(
  { bounds }: CheckedData,
  values: Float64Array,
  title: string,
  scale: Axis,
  left: number,
  top: number,
): Panel[] {
  const [lo, hi] = scale.domain;
  const [to, from] = scale.isLog ? [Math.log, Math.exp] : [Number, Number];
  const shadeOf = (value: number): number =>
    Math.min(SHADES - 1, Math.floor((SHADES * (to(Math.max(value, lo)) - to(lo))) / (to(hi) - to(lo))));
  const scheme = scale.isLog ? "viridis" : "rdbu";
  const spans = [0, 2].map((k) => extent([...bounds[k], ...bounds[k + 1]]));
  const half = Math.max(...spans.map(([first, last]) => last - first)) / 2;
  const [x, y] = spans.map(([first, last]) => [(first + last) / 2 - half, (first + last) / 2 + half] as const);
  const steps = Array.from(indices(SHADES + 1), (i) => from(to(lo) + ((to(hi) - to(lo)) * i) / SHADES));
  const bar = [steps.slice(0, -1), steps.slice(1), steps.map(() => 0), steps.map(() => 1)];
  return [
    {
      left,
      top,
      width: SIDE,
      height: SIDE,
      title: [title],
      marks: shaded(bounds, (box) => shadeOf(values[box]), scheme),
      x: { domain: x, name: "x", unit: "pixel" },
      y: { domain: y, name: left === 0 ? "y" : undefined, unit: "pixel" },
    },
    {
      left,
      top: top + SIDE + 36,
      width: SIDE,
      height: BAR,
      x: scale,
      y: { domain: [0, 1], isBare: true },
      marks: shaded(bar, Number, scheme),
    },
  ];
}

export function imageFigure(images: readonly CheckedData[], best: Float64Array): Figure {
  const drawn = images.map((image, i) => {
    const { measured, bounds } = image;
    const [data, model] = [measured.counts, image.exact(best)];
    const sigma = model.map((_, box) => residualSigma(measured, model, box, box + 1));
    const most = Math.max(extent(data)[1], extent(model)[1], 2);
    const counts: Axis = {
      domain: [Math.min(Math.max(extent(model)[0] / 2, most / 1e4), most / 10), most],
      isLog: true,
      name: "Counts per square",
    };
    const reach = Math.max(3, Math.min(8, Math.max(...extent(sigma).map(Math.abs))));
    const maps = [
      [data, "Data", counts],
      [model, "Model", counts],
      [sigma, "Residual", { domain: [-reach, reach], name: "Data − model", unit: "σ" }],
    ] as const;
    return {
      panels: maps.flatMap(([values, title, scale], k) =>
        mapPanels(image, values, title, scale, k * (SIDE + 24), i * (SIDE + 100)),
      ),
      table: {
        image: data.map(() => i + 1),
        x_from: bounds[0],
        x_to: bounds[1],
        y_from: bounds[2],
        y_to: bounds[3],
        data,
        model,
        residual: sigma,
      },
    };
  });
  return {
    name: "image",
    caption:
      "The data, the best model and their difference. A large image is summed into squares, for display and for the checks.",
    panels: drawn.flatMap(({ panels }) => panels),
    table: drawn.map(({ table }) => table),
  };
}
