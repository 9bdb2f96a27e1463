import { cell, type Panel } from "./figure.js";

export type LoosePanel = Omit<Panel, "left" | "top" | "width" | "height">;

/** More would be too small to read. The figure's table has the rest. */
const MAX_PANELS = 24;

/** Panels of one size in rows, each with room for labels of its own. */
export function gridOf(panels: readonly LoosePanel[], columns: number, width: number, height: number): Panel[] {
  const above = panels.some(({ title }) => title?.length) ? 14 : 0;
  return panels
    .slice(0, MAX_PANELS)
    .map((own, i) => ({ ...own, width, height, ...cell(i, columns, width + 66, height + 42 + above) }));
}
