import { gridPosition, type Panel } from "./figure.js";

/** A panel that has no position or size yet. */
export type UnplacedPanel = Omit<Panel, "left" | "top" | "width" | "height">;

/** More panels would be too small to read. The figure's CSV file still has the numbers of the others. */
const MAX_PANELS = 24;

/** Lays out panels of one size in rows, with gaps that leave room for each panel's labels and title. */
export function gridOf(panels: readonly UnplacedPanel[], columns: number, width: number, height: number): Panel[] {
  const titleHeight = panels.some(({ title }) => title?.length) ? 14 : 0;
  return panels.slice(0, MAX_PANELS).map((panel, i) => ({
    ...panel,
    ...(panels.length > MAX_PANELS && { wantedPanels: panels.length }),
    width,
    height,
    ...gridPosition(i, columns, width + 66, height + 42 + titleHeight),
  }));
}
