// Warnings for the flags and keys that this analysis had no use for. plan-epochs.ts warns of those of the spectral fits.
import type { Notices } from "../../../../shared/notices.js";
import { flagName } from "../../../options/describe.js";
import { warnOfCall } from "../../../options/unused.js";
import { type Epoch, isFitted, QUANTITIES } from "../epoch.js";
import type { SupernovaOptions } from "../options.js";
import type { PowerLawFit } from "../results.js";
import { mediumSettings, type SupernovaFile } from "./supernova-file.js";

function givenFlags(options: SupernovaOptions, ...names: (keyof SupernovaOptions)[]): string[] {
  return names.filter((name) => options[name]).map((name) => `--${flagName(name)}`);
}

const noEffect = (cause: string, settings: readonly string[]): string =>
  `${cause}, so these have no effect: ${settings.join(", ")}.`;

export function warnOfUnusedWithTables({ common, temperature, givenKeys }: SupernovaFile, notices: Notices): void {
  // A law that is given, or whose exponent is, becomes the temperature's power law with tables too.
  const hasLaw = temperature !== undefined && "exp" in temperature;
  const unused = [
    ...Object.keys(common).filter((key) => key !== "parameters" && (key !== "temperature" || !hasLaw)),
    ...Object.keys(common.parameters ?? {}),
    ...givenKeys.filter((key) => key === "detection" || (key === "redshift" && givenKeys.includes("distance"))),
  ];
  if (unused.length > 0) notices.warn(noEffect("With tables no spectra are fitted", unused));
  if (hasLaw) notices.note("The temperature's law does not change the tables' norms or luminosities.");
  if (givenKeys.includes("flux"))
    notices.warn('With tables, "flux" only names the band. Their fluxes and luminosities are not converted to it.');
}

/** For the settings whose use shows only once the epochs are measured and the power `laws` fitted. */
export function warnOfUnusedSettings(
  supernova: SupernovaFile,
  options: SupernovaOptions,
  epochs: readonly Epoch[],
  laws: readonly ({ readonly summary: PowerLawFit } | undefined)[],
  notices: Notices,
): void {
  const warn = (cause: string, settings: readonly string[]): void => {
    if (settings.length > 0) notices.warn(noEffect(cause, settings));
  };
  if (!epochs.some(isFitted)) {
    const cause = "No spectrum is fitted";
    warn(cause, givenFlags(options, "method", "livePoints"));
    // The results are the same bytes on any number of workers, so they do not keep this warning.
    const workerFlags = givenFlags(options, "workers", "hosts", "ssh", "remoteCommand");
    if (workerFlags.length > 0) warnOfCall(options, noEffect(cause, workerFlags));
  }
  if (!laws.some((law) => law?.summary.fitted))
    warn("No power law is fitted", givenFlags(options, "walkers", "steps", "burnIn"));
  if (!epochs.some(QUANTITIES.norm))
    warn(
      "No epoch gives a density",
      supernova.givenKeys.filter((key) => key in mediumSettings(supernova.medium)),
    );
}
