// OGIP memo CAL/GEN/92-002, section 4: effective areas.
import { InputError } from "../../errors.js";
import { selectHdus, type Hdu } from "../../fits/file.js";
import {
  type FilePartChoice,
  chosenIndex,
  cm2PerUnit,
  type EnergyBins,
  findTables,
  type Mission,
  missionOf,
  readEnergyBins,
} from "./extensions.js";
import { matchingRow, type TypeTwoRow } from "./spectrum-kind.js";

export interface Arf extends EnergyBins {
  readonly areaCm2: Float64Array;
  readonly exposureS?: number;
  readonly mission: Mission;
  /** The row of a type II file that was taken because it belongs to the spectrum. */
  readonly rowOfSource?: number;
}

/** If no row of a type II file is chosen, the one that belongs to `source` is taken. */
export function readArf(hdus: readonly Hdu[], choice: FilePartChoice = {}, source?: TypeTwoRow): Arf {
  const tables = findTables(selectHdus(hdus, choice), "area");
  const isTypeTwo = tables.length === 1 && tables[0].rowCount > 0 && tables[0].cellLength("SPECRESP", 0) > 1;
  const rowOfSource = isTypeTwo && source && choice.row === undefined ? matchingRow(source, tables[0]) : undefined;
  const count = isTypeTwo ? tables[0].rowCount : tables.length;
  const chosen = chosenIndex(count, { row: choice.row ?? rowOfSource }, ["area", "areas"]);
  const [table, row] = isTypeTwo ? [tables[0], chosen] : [tables[chosen], undefined];
  const stored = row === undefined ? table.scalars("SPECRESP") : table.cell("SPECRESP", row);
  const factor = cm2PerUnit(table, "SPECRESP");
  const areaCm2 = stored.map((area) => area * factor);
  const badRow = areaCm2.findIndex((area) => !Number.isFinite(area));
  if (badRow >= 0)
    throw new InputError(`column SPECRESP is ${areaCm2[badRow]} in row ${badRow + 1}. Make the ARF again.`);
  const bins = readEnergyBins(table, "ENERG_LO", "ENERG_HI", row);
  if (bins.loKeV.length !== areaCm2.length) throw new InputError("columns ENERG_LO and SPECRESP differ in length.");
  return {
    ...bins,
    areaCm2,
    rowOfSource,
    exposureS: table.header.numberIfAny("EXPOSURE") || undefined,
    mission: missionOf(table.header, hdus[0].header),
  };
}
