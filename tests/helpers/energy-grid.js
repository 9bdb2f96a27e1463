import { energyGrid } from "../../dist/shared/xray/models/energy-grid.js";

/** An energy grid of adjacent bins with these edges in keV. */
export const gridOf = (edges) =>
  energyGrid({ loKeV: Float64Array.from(edges.slice(0, -1)), hiKeV: Float64Array.from(edges.slice(1)) });
