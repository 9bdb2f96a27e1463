// A drawing as PDF, with its font embedded as journals ask. It knows only the part of SVG that our figures use: a
// general converter took a third of a report's time.
import { createRequire } from "node:module";
import { buffer } from "node:stream/consumers";
import { DOMParser } from "linkedom";
import { FONT, fontBytes } from "./font.js";
import type { Drawing } from "./svg.js";

type Document = PDFKit.PDFDocument;
/** An element's attributes, over those that it inherits. */
type Style = Readonly<Record<string, string>>;

const load = createRequire(import.meta.url);
let font: unknown;

function transform(pdf: Document, text: string): void {
  for (const [, name, numbers] of text.matchAll(/(\w+)\((.*?)\)/g)) {
    const [first, second = 0] = numbers.split(",").map(Number);
    if (name === "translate") pdf.translate(first, second);
    else if (name === "rotate") pdf.rotate(first);
    else throw new Error(`the transform ${name} cannot be drawn`);
  }
}

function operatorsOf(path: string): string {
  if (/[^MLZ\d.,e-]/.test(path)) throw new Error("a path with curves cannot be drawn");
  // PDF has no exponents, and they stand only for what is next to 0.
  return path
    .replace(/-?[\d.]+e-\d+/g, "0")
    .replace(
      /([ML])([^,]+),([^MLZ]+)/g,
      (_, move: string, x: string, y: string) => `${x} ${y} ${move === "M" ? "m" : "l"}\n`,
    )
    .replaceAll("Z", "h\n");
}

function colourOf(text: string): string | [number, number, number] {
  return text.startsWith("rgb") ? (text.match(/\d+/g)!.map(Number) as [number, number, number]) : text;
}

function paint(pdf: Document, style: Style): void {
  const [isFilled, isStroked] = [style.fill, style.stroke].map((own = "none") => own !== "none");
  if (isFilled && isStroked) pdf.fillAndStroke("even-odd");
  else if (isFilled) pdf.fill("even-odd");
  else pdf.stroke();
}

function setPens(pdf: Document, style: Style): void {
  const { fill = "none", stroke = "none" } = style;
  if (fill !== "none") pdf.fillColor(colourOf(fill), Number(style["fill-opacity"] ?? 1));
  if (stroke === "none") return;
  pdf.strokeColor(colourOf(stroke), Number(style["stroke-opacity"] ?? 1));
  pdf
    .lineWidth(Number(style["stroke-width"] ?? 1))
    .lineCap(style["stroke-linecap"] ?? "butt")
    .lineJoin(style["stroke-linejoin"] ?? "miter");
  const [dash, space] = style["stroke-dasharray"]?.split(",").map(Number) ?? [];
  if (dash) pdf.dash(dash, { space });
}

const boxOf = (rect: Element): [number, number, number, number] =>
  ["x", "y", "width", "height"].map((name) => Number(rect.getAttribute(name))) as [number, number, number, number];

function draw(pdf: Document, element: Element, inherited: Style, clips: Map<string, Element>): void {
  const { localName: name } = element;
  const own = Object.fromEntries(Array.from(element.attributes, (attribute) => [attribute.name, attribute.value]));
  if (name === "clipPath") return;
  const style = { ...inherited, ...own };
  pdf.save();
  transform(pdf, own.transform ?? "");
  if (own["clip-path"]) pdf.rect(...boxOf(clips.get(own["clip-path"])!)).clip();
  if (name === "svg" || name === "g") {
    for (const child of element.children) draw(pdf, child, style, clips);
  } else if (name === "text") {
    const [text, size] = [element.textContent, Number(style["font-size"])];
    const shift = { start: 0, middle: 0.5, end: 1 }[style["text-anchor"]]! * pdf.fontSize(size).widthOfString(text);
    pdf
      .fillColor(colourOf(style.fill))
      .text(text, -shift, size * parseFloat(own.y ?? "0"), { lineBreak: false, baseline: "alphabetic" });
  } else if (name === "rect" || name === "path") {
    setPens(pdf, style);
    if (name === "rect") paint(pdf.rect(...boxOf(element)), style);
    else if (own.d) paint(pdf.addContent(operatorsOf(own.d)), style);
  } else {
    throw new Error(`the element ${name} cannot be drawn`);
  }
  pdf.restore();
}

export function asPdf({ svg, width, height }: Drawing): Promise<Buffer> {
  font ??= (load("fontkit") as { create(bytes: Buffer): unknown }).create(fontBytes());
  // A fixed date gives the same bytes each time. With no font of its own, pdfkit loads none.
  const options = {
    size: [width, height],
    margin: 0,
    font: "",
    info: { Creator: "Rookery", CreationDate: new Date(0) },
  };
  const pdf = new (load("pdfkit") as typeof import("pdfkit"))(options);
  pdf.registerFont(FONT, font as Buffer).font(FONT);
  const root = new DOMParser().parseFromString(svg, "image/svg+xml").documentElement as unknown as Element;
  const clips = new Map(
    Array.from(root.querySelectorAll("clipPath"), (own) => [`url(#${own.id})`, own.firstElementChild!]),
  );
  draw(pdf, root, {}, clips);
  pdf.end();
  return buffer(pdf);
}
