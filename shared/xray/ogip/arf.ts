// OGIP memo CAL/GEN/92-002, section 4: effective areas.
import { InputError } from "../../errors.js";
import type { Hdu } from "../../fits/file.js";
import { type EnergyBins, findTables, readEnergyBins } from "./extensions.js";

export interface Arf extends EnergyBins {
  readonly areaCm2: Float64Array;
  readonly exposureS?: number;
}

export function readArf(hdus: readonly Hdu[]): Arf {
  const [table] = findTables(hdus, "area");
  if (table.rowCount > 0 && table.cellLength("SPECRESP", 0) > 1) {
    throw new InputError(`it holds ${table.rowCount} areas (type II). Split it, and give the one for this spectrum.`);
  }
  const unit = table.header.text(table.keywordOf("SPECRESP", "TUNIT")) ?? "";
  const cm2PerUnit = /^m(\*\*|\^)?2$/.test(unit) ? 1e4 : 1;
  const areaCm2 = table.scalars("SPECRESP").map((area) => area * cm2PerUnit);
  const bad = areaCm2.findIndex((area) => !Number.isFinite(area));
  if (bad >= 0) throw new InputError(`column SPECRESP is ${areaCm2[bad]} in row ${bad + 1}. Make the ARF again.`);
  const exposureS = table.header.number("EXPOSURE");
  return { ...readEnergyBins(table, "ENERG_LO", "ENERG_HI"), areaCm2, exposureS: exposureS || undefined };
}
