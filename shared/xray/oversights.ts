// Fits that can be carried out as they are written, but seldom mean what their author thinks.
import type { Notices } from "../notices.js";
import { extent } from "../numerics/arrays.js";
import { formatNumber, parseNumber } from "../text.js";
import type { AssembledFit } from "./assembled-fit.js";
import { redshiftNames, unshiftedIn } from "./redshifts.js";

/** Below this, the rest frame changes a luminosity by about a per cent. */
const SMALL_REDSHIFT = 0.01;
/** The share by which a bin may reach beyond a table's energies. */
const TABLE_MARGIN = 0.05;

function warnOfRepeatedData({ observations, binnings }: AssembledFit, notices: Notices): void {
  observations.forEach(({ source }, i) => {
    const { firstChannel, lastChannel } = binnings[i];
    const first = observations.slice(0, i).findIndex((other, j) => {
      const meets = (from: number, bin: number): boolean =>
        binnings[j].firstChannel.some((own, k) => own <= lastChannel[bin] && binnings[j].lastChannel[k] >= from);
      return other.source.sha256 === source.sha256 && firstChannel.some(meets);
    });
    if (first >= 0)
      notices.warn(
        `${source.file}: entries ${first + 1} and ${i + 1} fit the same counts, which makes the errors too small. Keep one, or give them ranges that do not meet.`,
      );
  });
}

/** `redshift` is for luminosities, and sets no parameter; nor does a parameter set it. */
function warnOfTwoRedshifts({ description, file, defaulted }: AssembledFit, notices: Notices): void {
  const { instances, parameters, spectra } = description;
  const models = spectra.slice(0, file.data.length).map(({ model }) => model);
  for (const name of redshiftNames(models, instances)) {
    const slot = parameters.slots.findIndex((own) => own.name === name);
    const { rule } = parameters.slots[slot];
    const isSmall = rule.kind === "fixed" && Math.abs(rule.value) < SMALL_REDSHIFT;
    if (file.redshift === undefined) {
      if (file.distance !== undefined && !isSmall)
        return notices.warn(
          `The luminosities take no account of ${name}, and so are in bands of the observer's frame. Add "redshift: ${name}" (--redshift).`,
        );
    } else if (defaulted.includes(slot) && isSmall && parseNumber(String(file.redshift)) !== 0) {
      notices.warn(
        `${name} is frozen at 0: the redshift ${file.redshift} is only for luminosities. Give that parameter its value too, or 0 if it is meant.`,
      );
    }
  }
}

/** Only for a table whose place among the energies is fixed. */
function warnOfShortTables({ description, file, binnings }: AssembledFit, notices: Notices): void {
  const { instances, parameters, spectra } = description;
  file.data.forEach((_, i) => {
    for (const index of unshiftedIn(spectra[i].model, instances)) {
      const { name, table } = instances[index];
      if (!table) continue;
      // Escale and z follow the table's own parameters.
      const later = parameters.slotsOfInstance[index]
        .slice(table.parameters.length)
        .map((slot) => parameters.slots[slot].rule)
        .map((rule) => (rule.kind === "fixed" ? rule.value : NaN));
      const stretch = (1 + (table.hasRedshift ? later[Number(table.hasEscale)] : 0)) / (table.hasEscale ? later[0] : 1);
      const covered = extent(table.edgesKeV).map((keV) => keV / stretch);
      const used = extent([...extent(binnings[i].loKeV), ...extent(binnings[i].hiKeV), ...(file.flux ?? []).flat()]);
      const [own, wanted] = [covered, used].map((span) => span.map((keV) => formatNumber(keV, 3)).join("-"));
      if (used[0] < (1 - TABLE_MARGIN) * covered[0] || used[1] > (1 + TABLE_MARGIN) * covered[1])
        notices.warn(
          `The table of ${name} covers only ${own} keV of the ${wanted} keV that are fitted or summed. Narrow the range, or use a wider table.`,
        );
    }
  });
}

export function warnOfOversights(fit: AssembledFit, notices: Notices): void {
  for (const warn of [warnOfRepeatedData, warnOfTwoRedshifts, warnOfShortTables]) warn(fit, notices);
}
