// The frame of every report.html: one file, with no script, that loads nothing.
import type { Statement } from "../results.js";

const STYLE = `body{font:16px/1.5 system-ui,sans-serif;color:#111;background:#fff;max-width:62rem;margin:2rem auto;padding:0 1rem}
h1,li,td{overflow-wrap:anywhere}h2{margin-top:2.5rem;border-bottom:1px solid #ccc}
table{border-collapse:collapse;margin:1rem 0}th,td{text-align:left;padding:.2rem 1.2rem .2rem 0;border-bottom:1px solid #eee}
pre{background:#f5f5f5;padding:.8rem;overflow-x:auto}summary{cursor:pointer}
figure{margin:2rem 0}figure svg{max-width:100%;height:auto;zoom:1.3}figcaption{color:#444}
.verdict{list-style:none;padding:0}.verdict li{margin:.4rem 0;padding:.5rem .8rem;background:#f7f7f7;border-left:6px solid}
.verdict .good{border-color:#0072b2}.verdict .doubtful{border-color:#e69f00}.verdict .bad{border-color:#d55e00}`;
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
const LEVELS = { good: "Good", doubtful: "Take care", bad: "Problem" };

const escaped = (text: string): string => text.replace(/[&<>"']/g, (own) => `&#${own.charCodeAt(0)};`);
/** An element that holds text. Whatever comes from a user or a file goes through here. */
export const text = (name: string, content: string): string => `<${name}>${escaped(content)}</${name}>`;
export const list = (items: readonly string[]): string =>
  items.length > 0 ? `<ul>${items.map((own) => text("li", own)).join("")}</ul>` : "";
export const folded = (title: string, html: string): string => `<details>${text("summary", title)}${html}</details>`;

export function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const row = (cells: readonly string[], name: string): string =>
    `<tr>${cells.map((own) => text(name, own)).join("")}</tr>\n`;
  return rows.length > 0 ? `<table>${row(head, "th")}${rows.map((own) => row(own, "td")).join("")}</table>` : "";
}

export interface DrawnFigure {
  readonly name: string;
  readonly caption: string;
  readonly svg: string;
}

export function plotsSection(figures: readonly DrawnFigure[]): string {
  const drawn = figures.map(
    ({ name, caption, svg }) =>
      `<figure id="${name}">${svg}<figcaption>${escaped(caption)} ${text("code", `plots/${name}.pdf`)}</figcaption></figure>`,
  );
  return [text("h2", "Plots"), ...drawn].join("\n");
}

/** `sections` are HTML. */
export function page(
  title: string,
  verdict: readonly Statement[],
  warnings: readonly string[],
  sections: readonly string[],
): string {
  return [
    '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="${POLICY}">\n<link rel="icon" href="data:,">`,
    text("title", title),
    `<style>${STYLE}</style>`,
    text("h1", title),
    text("h2", "Verdict"),
    `<ul class="verdict">${verdict.map((own) => `<li class="${own.level}">${text("strong", `${LEVELS[own.level]}.`)} ${escaped(own.text)}</li>`).join("\n")}</ul>`,
    warnings.length > 0 ? text("h3", "Warnings") + list(warnings) : "",
    ...sections,
    "</html>\n",
  ].join("\n");
}
