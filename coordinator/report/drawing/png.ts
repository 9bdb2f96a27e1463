import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { FONT, fontBytes } from "./font.js";
import type { Drawing } from "./svg.js";

/** 200 pixels per inch. */
const PIXELS_PER_POINT = 200 / 72;
const MAX_SIDE_PIXELS = 6000;

let wasmLoaded: Promise<void> | undefined;

export async function asPng({ svg, width, height }: Drawing): Promise<Uint8Array> {
  const require = createRequire(import.meta.url);
  const { initWasm, Resvg } = require("@resvg/resvg-wasm") as typeof import("@resvg/resvg-wasm");
  await (wasmLoaded ??= initWasm(readFileSync(require.resolve("@resvg/resvg-wasm/index_bg.wasm"))));
  const widthPixels = Math.round(width * Math.min(PIXELS_PER_POINT, MAX_SIDE_PIXELS / Math.max(width, height)));
  const font = { fontBuffers: [fontBytes()], defaultFontFamily: FONT };
  return new Resvg(svg, { fitTo: { mode: "width", value: widthPixels }, font }).render().asPng();
}
