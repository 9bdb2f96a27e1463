import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { FONT, fontBytes } from "./font.js";
import type { Drawing } from "./svg.js";

const DOTS_PER_POINT = 200 / 72;
const MAX_DOTS = 6000;

let isReady: Promise<void> | undefined;

export async function asPng({ svg, width, height }: Drawing): Promise<Uint8Array> {
  const load = createRequire(import.meta.url);
  const { initWasm, Resvg } = load("@resvg/resvg-wasm") as typeof import("@resvg/resvg-wasm");
  await (isReady ??= initWasm(readFileSync(load.resolve("@resvg/resvg-wasm/index_bg.wasm"))));
  const value = Math.round(width * Math.min(DOTS_PER_POINT, MAX_DOTS / Math.max(width, height)));
  const font = { fontBuffers: [fontBytes()], defaultFontFamily: FONT };
  return new Resvg(svg, { fitTo: { mode: "width", value }, font }).render().asPng();
}
