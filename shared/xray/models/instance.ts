import type { ComponentSource } from "../../loading/component-module.js";
import type { BackgroundShape } from "../backgrounds/component.js";
import type { OgipTable } from "../ogip/table.js";

/** One set of parameters for a component, wherever in the fit its name appears. */
export interface Instance {
  readonly name: string;
  readonly component: string;
  /** For atable, mtable and etable. */
  readonly table?: OgipTable;
  /** For a model of the user's own. */
  readonly module?: ComponentSource;
  /** For a background that was chosen from its counts. */
  readonly shape?: BackgroundShape;
}
