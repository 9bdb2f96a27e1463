// Draws a figure with Observable Plot, on a document that needs no browser.
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { extent } from "../../../shared/numerics/arrays.js";
import { type Axis, type Figure, INK, type LegendEntry, type Panel } from "./figure.js";
import { FONT } from "./font.js";
import { textWidth, type Ticks, ticksOf } from "./labels.js";
import { DASHED, line } from "./marks.js";

const [TEXT, NUMBERS, LINE] = [9, 8, 11];
/** Around the whole figure, and around a panel for Plot's own layout. */
const [EDGE, MARGIN] = [6, 100];

export interface Drawing {
  readonly svg: string;
  readonly width: number;
  readonly height: number;
}

/** How far a panel's words reach beyond its frame. */
type Reach = Record<"left" | "right" | "top" | "bottom", number>;

/** Lines of text, each made small enough to fit its `room`. */
function words(lines: readonly string[], room: number, at: (line: number) => Plot.TextOptions): Plot.Markish[] {
  return lines.map((given, i) => {
    // XML cannot hold control characters. Of a very long name, the end is kept.
    const whole = given.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, "?");
    const text = textWidth(whole, 5) > room ? `…${[...whole].slice(-Math.floor(room / 3.8)).join("")}` : whole;
    return Plot.text([text], {
      fontSize: Math.min(TEXT, room / textWidth(text, 1)),
      lineAnchor: "middle",
      textAnchor: "middle",
      clip: false,
      ...at(i),
    });
  });
}

function axisMarks(which: "x" | "y", axis: Axis, { major, minor, texts }: Ticks, isTurned: boolean): Plot.Markish[] {
  const mark: (ticks: number[], options: Plot.AxisOptions) => Plot.Markish = which === "x" ? Plot.axisX : Plot.axisY;
  const common = { label: null, clip: false, strokeWidth: 0.6, fontVariant: "normal" } as const;
  const text = axis.name === undefined ? null : (value: number) => texts[major.indexOf(value)];
  const placing = isTurned
    ? ({ tickRotate: -90, textAnchor: "end", lineAnchor: "middle", tickPadding: 7 } as const)
    : { tickPadding: 6.5 };
  return [
    mark(major, { ...common, ...placing, tickSize: -3.5, text, fontSize: NUMBERS }),
    minor.length > 0 ? mark(minor, { ...common, tickSize: -1.8, text: null }) : null,
  ];
}

function decorated({ x, y, width, height, title = [] }: Panel): { marks: Plot.Markish[]; reach: Reach } {
  const marks: Plot.Markish[] = [Plot.frame({ strokeWidth: 0.7, clip: false })];
  const reach = { left: 0, right: 0, top: title.length * LINE + 2, bottom: 0 };
  const widest = ({ texts }: Ticks): number => Math.max(0, ...texts.map((text) => textWidth(text, NUMBERS)));
  if (!x.isBare) {
    let ticks = ticksOf(x, Math.floor(width / (x.isTight ? 20 : 30)));
    if (!x.isTight) ticks = ticksOf(x, Math.floor(width / Math.max(34, widest(ticks) + 16)));
    marks.push(axisMarks("x", x, ticks, Boolean(x.isTight)));
    // Labels line up along a row of panels, unless their numbers are very long.
    const gap = x.isTight ? Math.max(32, widest(ticks) + 6) : 17;
    if (x.name !== undefined) {
      marks.push(words(ticks.label, width, (i) => ({ frameAnchor: "bottom", dy: gap + (i + 0.5) * LINE })));
      Object.assign(reach, { bottom: gap + ticks.label.length * LINE, right: x.isTight ? 0 : widest(ticks) / 2 });
    }
  }
  if (!y.isBare) {
    const ticks = ticksOf(y, Math.max(3, Math.floor(height / (y.isTight ? 20 : 24))));
    marks.push(axisMarks("y", y, ticks, false));
    reach.left = y.name === undefined ? 0 : Math.max(32, widest(ticks) + 6) + ticks.label.length * LINE;
    if (y.name !== undefined)
      marks.push(
        words(ticks.label, height, (i) => ({ frameAnchor: "left", rotate: -90, dx: (i + 0.5) * LINE - reach.left })),
      );
  }
  title.forEach((text, i) => {
    // Beside the diagonal of a corner plot there is nothing, so a long title may run on there.
    const over = y.isBare ? Math.min(textWidth(text, TEXT) - width, 0.8 * width) : 0;
    const placing =
      over > 0 ? ({ frameAnchor: "top-left", textAnchor: "start", dx: 1 } as const) : ({ frameAnchor: "top" } as const);
    marks.push(words([text], width + Math.max(over, 0), () => ({ ...placing, dy: (i + 0.5) * LINE - reach.top })));
    reach.right = Math.max(reach.right, over);
  });
  return { marks, reach };
}

function legendMarks(entries: readonly LegendEntry[], width: number): { marks: Plot.Markish[]; height: number } {
  let [x, y] = [0, LINE / 2];
  const marks = entries.map(({ label, colour, style, opacity = 1 }) => {
    const size = Math.min(width, 26 + textWidth(label, TEXT));
    if (x > 0 && x + size > width) [x, y] = [0, y + LINE + 1];
    const left = (x += size) - size;
    return [
      line([left, left + 14], [y, y], colour, {
        strokeWidth: style === "band" ? 7 : 1,
        strokeOpacity: opacity,
        strokeDasharray: style === "dashed" ? DASHED : undefined,
      }),
      style === "cross" ? line([left + 7, left + 7], [y - 4, y + 4], colour) : null,
      words([label], size - 18, () => ({ x: [left + 18], y: [y], textAnchor: "start" })),
    ];
  });
  return { marks, height: entries.length > 0 ? y + LINE : 0 };
}

export function drawSvg({ name, panels, legend = [] }: Pick<Figure, "name" | "panels" | "legend">): Drawing {
  const { document } = parseHTML("<html></html>");
  const placed = (left: number, top: number, options: Plot.PlotOptions): string => {
    const plot = Plot.plot({
      ...options,
      document,
      margin: MARGIN,
      width: options.width! + 2 * MARGIN,
      height: options.height! + 2 * MARGIN,
      figure: false,
    });
    const parts = [...plot.children].filter(({ localName }) => localName !== "style").map(String);
    return `<g transform="translate(${left - MARGIN},${top - MARGIN})">${parts.join("")}</g>`;
  };
  const scale = ({ domain, isLog }: Axis): Plot.ScaleOptions => ({
    domain,
    type: isLog ? "log" : "linear",
    axis: null,
  });
  const all = panels.map((panel) => ({ ...panel, own: decorated(panel) }));
  const [left, right] = extent(
    all.flatMap((panel) => [panel.left - panel.own.reach.left, panel.left + panel.width + panel.own.reach.right]),
  );
  const [top, bottom] = extent(
    all.flatMap((panel) => [panel.top - panel.own.reach.top, panel.top + panel.height + panel.own.reach.bottom]),
  );
  const [firstFrame] = extent(panels.map((panel) => panel.left));
  const key = legendMarks(legend, right - firstFrame);
  const [dx, dy] = [EDGE - left, EDGE + key.height - top];
  const identity = (size: number): Plot.ScaleOptions => ({
    domain: [0, size],
    range: [MARGIN, MARGIN + size],
    axis: null,
  });
  const body = [
    key.height > 0
      ? placed(dx + firstFrame, EDGE, {
          width: right,
          height: key.height,
          x: identity(right),
          y: identity(key.height),
          marks: key.marks,
        })
      : "",
    ...all.map(({ width, height, x, y, marks, own, ...at }) =>
      placed(at.left + dx, at.top + dy, {
        width,
        height,
        x: scale(x),
        y: scale(y),
        clip: true,
        marks: [...marks, own.marks],
      }),
    ),
  ];
  // Plot numbers its clip paths through the whole process. These names are the same each time, and unique in a page.
  const ids = new Map<string, string>();
  const content = body
    .join("\n")
    .replace(/<[^>]*>/g, (tag) =>
      tag
        .replace(/plot-clip-\d+/, (id) => ids.get(id) ?? ids.set(id, `${name}-${ids.size}`).get(id)!)
        .replace(/ aria-\w+="[^"]*"/g, "")
        .replaceAll("currentColor", INK)
        .replace(/(?<=\d\.\d\d)\d+(?![\de])/g, ""),
    )
    .replace(/(?<=<\/?)clippath/g, "clipPath")
    .replaceAll("&nbsp;", "&#160;");
  const [width, height] = [right + dx + EDGE, bottom + dy + EDGE].map(Math.ceil);
  const frame = `width="${width}pt" height="${height}pt" viewBox="0 0 ${width} ${height}"`;
  const style = `font-family="${FONT}, Verdana, sans-serif" font-size="${TEXT}" text-anchor="middle" fill="${INK}"`;
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" ${frame} ${style}>\n<rect width="${width}" height="${height}" fill="#fff"/>\n${content}\n</svg>\n`;
  return { svg, width, height };
}
