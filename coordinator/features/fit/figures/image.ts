// Maps of an image's data, best model and residuals.
import * as Plot from "@observablehq/plot";
import { extent, indices } from "../../../../shared/numerics/arrays.js";
import { residualSigma } from "../../../../shared/xray/checks/binned-counts.js";
import type { CheckedData } from "../../../../shared/xray/checks/checked-data.js";
import type { Axis, Figure, Panel } from "../../../report/drawing/figure.js";
import { type Ring, shapes } from "../../../report/drawing/marks.js";

const SIDE = 170;
const COLOUR_BAR_HEIGHT = 8;
const SHADE_COUNT = 31;

/**
 * Draws boxes in shades of a colour scheme, as one shape for each shade. `bounds` has the boxes' left, right, bottom
 * and top edges. Each box is also outlined, since viewers leave thin seams between filled shapes.
 */
function shadedBoxes(
  bounds: readonly ArrayLike<number>[],
  shadeOf: (box: number) => number,
  scheme: Plot.ColorScheme,
): Plot.Markish[] {
  const { apply } = Plot.scale({
    color: { type: "linear", scheme, domain: scheme === "rdbu" ? [SHADE_COUNT - 1, 0] : [0, SHADE_COUNT - 1] },
  });
  const boxes = Array.from({ length: SHADE_COUNT }, (): Ring[][] => []);
  for (let box = 0; box < bounds[0].length; box++) {
    const [x0, x1, y0, y1] = bounds.map((edges) => edges[box]);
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
  return boxes.map((polygons, shade) =>
    shapes(polygons, { fill: apply(shade), stroke: apply(shade), strokeWidth: 0.25 }),
  );
}

/** A map, and its colour bar below it. */
function mapPanels(
  { bounds }: CheckedData,
  values: Float64Array,
  title: string,
  scale: Axis,
  left: number,
  top: number,
): Panel[] {
  const [lo, hi] = scale.domain;
  const toLinear = scale.isLog ? Math.log : Number;
  const fromLinear = scale.isLog ? Math.exp : Number;
  const shadeOf = (value: number): number =>
    Math.min(
      SHADE_COUNT - 1,
      Math.floor((SHADE_COUNT * (toLinear(Math.max(value, lo)) - toLinear(lo))) / (toLinear(hi) - toLinear(lo))),
    );
  const scheme = scale.isLog ? "viridis" : "rdbu";
  const spans = [0, 2].map((k) => extent([...bounds[k], ...bounds[k + 1]]));
  const halfSide = Math.max(...spans.map(([first, last]) => last - first)) / 2;
  const [x, y] = spans.map(([first, last]) => [(first + last) / 2 - halfSide, (first + last) / 2 + halfSide] as const);
  const shadeEdges = Array.from(indices(SHADE_COUNT + 1), (i) =>
    fromLinear(toLinear(lo) + ((toLinear(hi) - toLinear(lo)) * i) / SHADE_COUNT),
  );
  const barBounds = [shadeEdges.slice(0, -1), shadeEdges.slice(1), shadeEdges.map(() => 0), shadeEdges.map(() => 1)];
  return [
    {
      left,
      top,
      width: SIDE,
      height: SIDE,
      title: [title],
      marks: shadedBoxes(bounds, (box) => shadeOf(values[box]), scheme),
      x: { domain: x, name: "x", unit: "pixel" },
      y: { domain: y, name: left === 0 ? "y" : undefined, unit: "pixel" },
    },
    {
      left,
      top: top + SIDE + 36,
      width: SIDE,
      height: COLOUR_BAR_HEIGHT,
      x: scale,
      y: { domain: [0, 1], isBare: true },
      marks: shadedBoxes(barBounds, Number, scheme),
    },
  ];
}

export function imageFigure(images: readonly CheckedData[], best: Float64Array): Figure {
  const perImage = images.map((image, i) => {
    const { measured, bounds } = image;
    const data = measured.counts;
    const model = image.exact(best);
    const sigma = model.map((_, box) => residualSigma(measured, model, box, box + 1));
    const maxCounts = Math.max(extent(data)[1], extent(model)[1], 2);
    const countsAxis: Axis = {
      domain: [Math.min(Math.max(extent(model)[0] / 2, maxCounts / 1e4), maxCounts / 10), maxCounts],
      isLog: true,
      name: "Counts per square",
    };
    const maxSigma = Math.max(3, Math.min(8, Math.max(...extent(sigma).map(Math.abs))));
    const maps = [
      [data, "Data", countsAxis],
      [model, "Model", countsAxis],
      [sigma, "Residual", { domain: [-maxSigma, maxSigma], name: "Data − model", unit: "σ" }],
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
    panels: perImage.flatMap(({ panels }) => panels),
    table: perImage.map(({ table }) => table),
  };
}
