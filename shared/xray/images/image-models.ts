// Models of images, with Sherpa's names and parameters. Each gives counts per pixel, at the pixel's centre.
import { type Kernel, type Lanes, type Vector } from "../../kernel/kernel.js";
import { type Component, type DataScales, type ParameterSpec, positive } from "../models/component.js";
import { overPixels, type PixelGrid } from "./pixel-grid.js";

export type ImageComponent = Component<PixelGrid> & { readonly isForImages: true };

const ANY: readonly [number, number] = [-Infinity, Infinity];
const short = (value: number): number => Number(value.toPrecision(7));

function position(axis: "x" | "y"): ParameterSpec {
  const fallback = ({ image }: DataScales): string => `uniform(${image![axis].map(short).join(", ")})`;
  return { name: `${axis}pos`, unit: "pixel", limits: ANY, floor: { value: -Infinity }, fallback };
}

function size(name: string): ParameterSpec {
  const fallback = ({ image }: DataScales): string => {
    const { x, y, pixel } = image!;
    return `loguniform(${short(pixel / 4)}, ${short(Math.max(x[1] - x[0], y[1] - y[0]))})`;
  };
  return positive(name, "pixel", [0, Infinity], fallback);
}

function brightness(name: string): ParameterSpec {
  const fallback = ({ image }: DataScales): string => `loguniform(1e-5, ${short(100 * Math.max(image!.peak, 1))})`;
  return { name, unit: "counts/pixel", limits: [0, Infinity], floor: { value: 0 }, fallback };
}

const ELLIPSE: readonly ParameterSpec[] = [
  position("x"),
  position("y"),
  { name: "ellip", unit: "", limits: [0, 0.999], floor: { value: 0 }, ceiling: 0.999, fallback: 0 },
  { name: "theta", unit: "rad", limits: [-2 * Math.PI, 2 * Math.PI], floor: { value: -Infinity }, fallback: 0 },
];

/** (r / scale)² = (a dx + b dy)² + (c dx + d dy)². The major axis is at theta from x, and the minor 1 - ellip of it. */
function axes(scale: number, ellip: number, theta: number): [a: number, b: number, c: number, d: number] {
  const [cos, sin, minor] = [Math.cos(theta), Math.sin(theta), scale * (1 - ellip)];
  return [cos / scale, sin / scale, -sin / minor, cos / minor];
}

/** `profile` of (r / scale)² in each pixel. */
function radial(
  [scale, xpos, ypos, ellip, theta]: readonly number[],
  grid: PixelGrid,
  profile: (squared: number) => number,
): Float64Array {
  const [a, b, c, d] = axes(scale, ellip, theta);
  return overPixels(grid, (x, y) =>
    profile((a * (x - xpos) + b * (y - ypos)) ** 2 + (c * (x - xpos) + d * (y - ypos)) ** 2),
  );
}

function squaredRadii(kernel: Kernel, [scale, xpos, ypos, ellip, theta]: readonly Lanes[], grid: PixelGrid): Vector {
  const ofLane = Array.from(scale, (own, lane) => axes(own, ellip[lane], theta[lane]));
  const matrix = [grid.x, grid.y, grid.x, grid.y].map(({ step }, k) => scale.map((_, lane) => ofLane[lane][k] * step));
  const column = xpos.map((x) => (x - grid.x.first) / grid.x.step);
  const row = ypos.map((y) => (y - grid.y.first) / grid.y.step);
  return kernel.squaredRadii(grid, column, row, matrix);
}

const COMMON = { aliases: [], kind: "additive", isForImages: true } as const;
const HALF_MAXIMUM = -4 * Math.LN2;

export const gauss2d: ImageComponent = {
  ...COMMON,
  name: "gauss2d",
  summary: "For images: ampl exp(-4 ln 2 (r / fwhm)^2)",
  parameters: [size("fwhm"), ...ELLIPSE, brightness("ampl")],
  exact: (values, grid) => radial(values, grid, (squared) => values[5] * Math.exp(HALF_MAXIMUM * squared)),
  prepare: (kernel, grid) => (values) => {
    const exponent = kernel.affine(
      squaredRadii(kernel, values, grid),
      values[0].map(() => HALF_MAXIMUM),
    );
    return kernel.affine(kernel.exp(exponent), values[5]);
  },
};

export const beta2d: ImageComponent = {
  ...COMMON,
  name: "beta2d",
  summary: "For images: ampl (1 + (r / r0)^2)^-alpha, with alpha = 3 beta - 1/2",
  parameters: [
    size("r0"),
    ...ELLIPSE,
    brightness("ampl"),
    { name: "alpha", unit: "", limits: [-10, 10], floor: { value: -Infinity }, fallback: "uniform(0.1, 10)" },
  ],
  exact: (values, grid) => radial(values, grid, (squared) => values[5] * Math.exp(-values[6] * Math.log1p(squared))),
  prepare: (kernel, grid) => (values) => {
    const exponent = kernel.affine(
      kernel.logOnePlus(squaredRadii(kernel, values, grid)),
      values[6].map((alpha) => -alpha),
    );
    return kernel.affine(kernel.exp(exponent), values[5]);
  },
};

export const const2d: ImageComponent = {
  ...COMMON,
  name: "const2d",
  summary: "For images: c0 in every pixel",
  parameters: [brightness("c0")],
  exact: ([c0], grid) => overPixels(grid, () => c0),
  prepare(kernel, grid) {
    const ones = kernel.grid(overPixels(grid, () => 1));
    return ([c0]) => kernel.outer(ones, c0);
  },
};
