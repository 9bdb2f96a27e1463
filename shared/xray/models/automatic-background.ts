// An `auto` or `pca` background as a component: 10^lognorm × its rate in each channel × exp(Σ shape_k × mode_k).
import { UNIT_LANES } from "../../kernel/kernel.js";
import { LOWEST_EDGE_KEV } from "../data/response.js";
import { type Component, type ModelContext, signedParameter } from "./component.js";

/** The shape that was fitted to one background, in all the spectrum's channels. */
export interface BackgroundShape {
  /** Each channel's upper energy, by which it is matched to a bin of the model's grid. */
  readonly hiKeV: Float64Array;
  /** In counts/s, per unit of AREASCAL. */
  readonly rates: Float64Array;
  /** The ways in which ln(rate) may vary (see `shapeModes`). Empty unless the fit file says `shape: free`. */
  readonly modes: readonly Float64Array[];
}

export const BACKGROUND_COMPONENT = "background";

export function backgroundComponent({ hiKeV, rates, modes }: BackgroundShape): Component {
  const rows = new Map(Array.from(hiKeV, (energy, row) => [Math.max(energy, LOWEST_EDGE_KEV), row]));
  const onGrid = (values: Float64Array, { grid }: ModelContext): Float64Array =>
    grid.hiKeV.map((energy) => values[rows.get(energy)!] ?? 0);
  return {
    name: BACKGROUND_COMPONENT,
    aliases: [],
    kind: "additive",
    summary: "A background's fitted shape",
    parameters: [
      signedParameter("lognorm", "", [-30, 30], "uniform(-1, 1)"),
      // The background's counts constrain each mode to about ±1, so this prior is wide.
      ...modes.map((_, k) => signedParameter(`shape${k + 1}`, "", [-1e3, 1e3], "gaussian(0, 5)")),
    ],
    exact([lognorm, ...shape], context) {
      const logs = rates.map((_, row) =>
        modes.reduce((total, mode, k) => total + shape[k] * mode[row], Math.LN10 * lognorm),
      );
      return onGrid(
        logs.map((log, row) => rates[row] * Math.exp(log)),
        context,
      );
    },
    prepare(kernel, context) {
      const [base, ...grids] = [rates, ...modes].map((values) => kernel.grid(onGrid(values, context)));
      return ([lognorm, ...shape]) => {
        const factor = UNIT_LANES.map((_, lane) => 10 ** lognorm[lane]);
        if (grids.length === 0) return kernel.outer(base, factor);
        const logs = grids.map((grid, k) => kernel.outer(grid, shape[k])).reduce((a, b) => kernel.add(a, b));
        return kernel.scale(kernel.exp(logs), base, factor);
      };
    },
  };
}
