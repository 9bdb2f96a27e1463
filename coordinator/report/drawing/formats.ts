// A drawing as PDF, with its font embedded as journals ask, and as PNG.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { buffer } from "node:stream/consumers";
import { type Drawing, FONT } from "./svg.js";

const PNG_DOTS_PER_POINT = 200 / 72;
const MOST_PNG_DOTS = 6000;

const load = createRequire(import.meta.url);
const fontFile = (): string => load.resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf");

export function asPdf({ svg, width, height }: Drawing): Promise<Buffer> {
  const [Document, addSvg] = [
    load("pdfkit") as typeof import("pdfkit"),
    load("svg-to-pdfkit") as typeof import("svg-to-pdfkit"),
  ];
  // A fixed date gives the same bytes each time.
  const document = new Document({
    size: [width, height],
    margin: 0,
    font: fontFile(),
    info: { Creator: "Rookery", CreationDate: new Date(0) },
  });
  addSvg(document, svg, 0, 0, { width, height, fontCallback: fontFile, warningCallback: () => {} });
  document.end();
  return buffer(document);
}

let isRasteriserReady: Promise<void> | undefined;

export async function asPng({ svg, width, height }: Drawing): Promise<Uint8Array> {
  const { initWasm, Resvg } = load("@resvg/resvg-wasm") as typeof import("@resvg/resvg-wasm");
  await (isRasteriserReady ??= initWasm(readFileSync(load.resolve("@resvg/resvg-wasm/index_bg.wasm"))));
  const value = Math.round(width * Math.min(PNG_DOTS_PER_POINT, MOST_PNG_DOTS / Math.max(width, height)));
  return new Resvg(svg, {
    fitTo: { mode: "width", value },
    font: { fontBuffers: [readFileSync(fontFile())], defaultFontFamily: FONT },
  })
    .render()
    .asPng();
}
