// Models of images, with Sherpa's names and parameters. Each gives counts per pixel, at the pixel's centre.
import { type Kernel, type Lanes, type Vector } from "../../kernel/kernel.js";
import { type Component, type DataScales, type ParameterSpec, positiveParameter } from "./component.js";
import { overPixels, type PixelGrid } from "./pixel-grid.js";

export type ImageComponent = Component<PixelGrid> & { readonly isForImages: true };

const UNLIMITED: readonly [number, number] = [-Infinity, Infinity];
const roundForPrior = (value: number): number => Number(value.toPrecision(7));

function positionParameter(axis: "x" | "y"): ParameterSpec {
  const fallback = ({ image }: DataScales): string => `uniform(${image![axis].map(roundForPrior).join(", ")})`;
  return { name: `${axis}pos`, unit: "pixel", limits: UNLIMITED, floor: { value: -Infinity }, fallback };
}

function sizeParameter(name: string): ParameterSpec {
  const fallback = ({ image }: DataScales): string => {
    const { x, y, pixel } = image!;
    return `loguniform(${roundForPrior(pixel / 4)}, ${roundForPrior(Math.max(x[1] - x[0], y[1] - y[0]))})`;
  };
  return positiveParameter(name, "pixel", [0, Infinity], fallback);
}

function brightnessParameter(name: string): ParameterSpec {
  const fallback = ({ image }: DataScales): string =>
    `loguniform(1e-5, ${roundForPrior(100 * Math.max(image!.peak, 1))})`;
  return { name, unit: "counts/pixel", limits: [0, Infinity], floor: { value: 0 }, fallback };
}

const ELLIPSE_PARAMETERS: readonly ParameterSpec[] = [
  positionParameter("x"),
  positionParameter("y"),
  { name: "ellip", unit: "", limits: [0, 0.999], floor: { value: 0 }, ceiling: 0.999, fallback: 0 },
  { name: "theta", unit: "rad", limits: [-2 * Math.PI, 2 * Math.PI], floor: { value: -Infinity }, fallback: 0 },
];

/**
 * The coefficients of (r / scale)² = (a dx + b dy)² + (c dx + d dy)². The major axis lies at the angle theta from the x
 * axis, and the minor axis is 1 - ellip times as long.
 */
function ellipseMatrix(scale: number, ellip: number, theta: number): [a: number, b: number, c: number, d: number] {
  const cos = Math.cos(theta);
  const sin = Math.sin(theta);
  const minor = scale * (1 - ellip);
  return [cos / scale, sin / scale, -sin / minor, cos / minor];
}

/** Evaluates `profile` at the (r / scale)² of each pixel. */
function radialProfile(
  [scale, xpos, ypos, ellip, theta]: readonly number[],
  grid: PixelGrid,
  profile: (squared: number) => number,
): Float64Array {
  const [a, b, c, d] = ellipseMatrix(scale, ellip, theta);
  return overPixels(grid, (x, y) =>
    profile((a * (x - xpos) + b * (y - ypos)) ** 2 + (c * (x - xpos) + d * (y - ypos)) ** 2),
  );
}

/** (r / scale)² in each pixel, for a batch of points. */
function squaredRadii(kernel: Kernel, [scale, xpos, ypos, ellip, theta]: readonly Lanes[], grid: PixelGrid): Vector {
  const matrixByLane = Array.from(scale, (laneScale, lane) => ellipseMatrix(laneScale, ellip[lane], theta[lane]));
  const matrix = [grid.x, grid.y, grid.x, grid.y].map(({ step }, k) =>
    scale.map((_, lane) => matrixByLane[lane][k] * step),
  );
  const column = xpos.map((x) => (x - grid.x.first) / grid.x.step);
  const row = ypos.map((y) => (y - grid.y.first) / grid.y.step);
  return kernel.squaredRadii(grid, column, row, matrix);
}

const COMMON = { aliases: [], kind: "additive", isForImages: true } as const;
const MINUS_4_LN_2 = -4 * Math.LN2;
/** A radial model's parameters start with its size and its ellipse. */
const GEOMETRY_PARAMETER_COUNT = 1 + ELLIPSE_PARAMETERS.length;

export const gauss2d: ImageComponent = {
  ...COMMON,
  name: "gauss2d",
  summary: "For images: ampl exp(-4 ln 2 (r / fwhm)^2)",
  parameters: [sizeParameter("fwhm"), ...ELLIPSE_PARAMETERS, brightnessParameter("ampl")],
  exact(values, grid) {
    const [amplitude] = values.slice(GEOMETRY_PARAMETER_COUNT);
    return radialProfile(values, grid, (squared) => amplitude * Math.exp(MINUS_4_LN_2 * squared));
  },
  prepare: (kernel, grid) => (values) => {
    const [amplitude] = values.slice(GEOMETRY_PARAMETER_COUNT);
    const slope = amplitude.map(() => MINUS_4_LN_2);
    const exponent = kernel.affine(squaredRadii(kernel, values, grid), slope);
    return kernel.affine(kernel.exp(exponent), amplitude);
  },
};

export const beta2d: ImageComponent = {
  ...COMMON,
  name: "beta2d",
  summary: "For images: ampl (1 + (r / r0)^2)^-alpha, with alpha = 3 beta - 1/2",
  parameters: [
    sizeParameter("r0"),
    ...ELLIPSE_PARAMETERS,
    brightnessParameter("ampl"),
    { name: "alpha", unit: "", limits: [-10, 10], floor: { value: -Infinity }, fallback: "uniform(0.1, 10)" },
  ],
  exact(values, grid) {
    const [amplitude, alpha] = values.slice(GEOMETRY_PARAMETER_COUNT);
    return radialProfile(values, grid, (squared) => amplitude * Math.exp(-alpha * Math.log1p(squared)));
  },
  prepare: (kernel, grid) => (values) => {
    const [amplitude, alpha] = values.slice(GEOMETRY_PARAMETER_COUNT);
    const minusAlpha = alpha.map((value) => -value);
    const exponent = kernel.affine(kernel.logOnePlus(squaredRadii(kernel, values, grid)), minusAlpha);
    return kernel.affine(kernel.exp(exponent), amplitude);
  },
};

export const const2d: ImageComponent = {
  ...COMMON,
  name: "const2d",
  summary: "For images: c0 in every pixel",
  parameters: [brightnessParameter("c0")],
  exact: ([c0], grid) => overPixels(grid, () => c0),
  prepare(kernel, grid) {
    const ones = kernel.grid(overPixels(grid, () => 1));
    return ([c0]) => kernel.outer(ones, c0);
  },
};
