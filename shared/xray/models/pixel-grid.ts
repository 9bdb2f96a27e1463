import type { Image } from "../../fits/image.js";

/** "image" counts pixels from 1, as DS9 does; "physical" follows the header's LTV and LTM keywords. */
export type Coordinates = "image" | "physical";

/** The centres of pixels, row after row, in a fit's coordinates. */
export interface PixelGrid extends Pick<Image, "width" | "height"> {
  readonly x: { readonly first: number; readonly step: number };
  readonly y: { readonly first: number; readonly step: number };
}

export function gridOf({ width, height, physical }: Image, coordinates: Coordinates): PixelGrid {
  const imageAxis = { first: 1, step: 1 };
  return { width, height, ...(coordinates === "physical" ? physical : { x: imageAxis, y: imageAxis }) };
}

/** Evaluates `valueAt` at the centre of each pixel, row after row. */
export function overPixels(
  { width, height, x, y }: PixelGrid,
  valueAt: (x: number, y: number) => number,
): Float64Array {
  const values = new Float64Array(width * height);
  for (let row = 0, at = 0; row < height; row++)
    for (let column = 0; column < width; column++)
      values[at++] = valueAt(x.first + column * x.step, y.first + row * y.step);
  return values;
}
