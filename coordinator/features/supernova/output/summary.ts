// A supernova's results in tables, with their verdict, for the terminal and the report.
import { formatNumber } from "../../../../shared/text.js";
import type { Study, StudyTable } from "../../../report/study.js";
import type { Epoch } from "../epoch.js";
import type { PowerLawFit } from "../results.js";
import { formatValue } from "./format-value.js";
import { type ResultValues, supernovaConclusions } from "./verdict.js";

/** Leaves out the columns that are empty in every row, such as kT if no epoch has bremsstrahlung. */
function withoutEmptyColumns(table: StudyTable): StudyTable {
  const isFilled = (_: string, k: number): boolean => table.rows.some((row) => row[k] !== "");
  return { ...table, head: table.head.filter(isFilled), rows: table.rows.map((row) => row.filter(isFilled)) };
}

function fitsTable({
  lumin_fit,
  temperature_fit,
  mass_loss: wind,
  density_profile: profile,
}: ResultValues): StudyTable {
  const law = (name: string, unit: string, fit: PowerLawFit | null): string[][] =>
    fit
      ? [
          [`${name} at ${formatNumber(fit.pivot_time)} d`, formatValue(fit, "pivot_value"), unit],
          [`${name} at 1 d (norm)`, formatValue(fit, "norm"), unit],
          [`Exponent of ${name}(t)`, formatValue(fit, "exp"), ""],
        ]
      : [];
  const evidence = ({ logz, logzerr }: { logz: number; logzerr: number }): string =>
    `${logz.toFixed(2)} ± ${logzerr.toFixed(2)}`;
  const rate = `Mass-loss rate${wind?.fits ? "" : " (a bad fit)"}`;
  return {
    heading: "Fits to all epochs",
    head: ["", "Median and 68 % interval", "Unit"],
    rows: [
      ...law("L", "erg/s", lumin_fit),
      ...law("kT", "keV", temperature_fit),
      ...(wind
        ? [
            [rate, formatValue(wind, "m_dot"), "solar masses/yr"],
            ["", formatValue(wind, "mdot"), "g/s"],
          ]
        : []),
      ...(profile
        ? [
            ["Free density slope s", formatValue(profile, "slope"), ""],
            [`Density at ${formatNumber(profile.radius, 3)} cm`, formatValue(profile, "rho"), "g/cm^3"],
            ["ln Z of the steady wind", evidence(wind!), ""],
            ["ln Z of the free slope", evidence(profile), ""],
          ]
        : []),
    ],
  };
}

export function summarizeSupernova(results: ResultValues, measured: readonly Epoch[]): Study {
  const { epochs, settings, predictions } = results;
  const day = ({ time_since_explosion: time }: { time_since_explosion: number }): string => formatNumber(time, 5);
  const explosion = { ...results, explosion: results.explosion ?? NaN };
  return {
    ...supernovaConclusions(results, measured),
    warnings: results.warnings,
    tables: [
      {
        heading: `${results.name}: epochs`,
        note: "Medians with 68 % intervals. Luminosities are unabsorbed, and have the distance's error in them.",
        head: ["Day", "Data", "Instrument", "L, erg/s", "kT, keV"],
        rows: epochs.map((epoch) => [
          day(epoch),
          epoch.data,
          epoch.instrument,
          formatValue(epoch, "lumin"),
          formatValue(epoch, "bremss_kT"),
        ]),
      },
      {
        heading: "The medium ahead of the shock",
        note: "Each rate is that of a steady wind through this epoch alone.",
        head: ["Day", "Radius, cm", "Density, g/cm^3", "Own rate, solar masses/yr"],
        rows: epochs
          .filter(({ rho }) => rho > 0)
          .map((epoch) => [
            day(epoch),
            formatNumber(epoch.radius, 3),
            formatValue(epoch, "rho"),
            formatValue(epoch, "m_dot"),
          ]),
      },
      fitsTable(results),
      {
        heading: "Predictions",
        head: ["Day", "kT, keV", "L, erg/s"],
        rows: predictions.map((prediction) => [
          day(prediction),
          formatValue(prediction, "kT"),
          formatValue(prediction, "lumin"),
        ]),
      },
    ].map(withoutEmptyColumns),
    appendix: [
      {
        heading: "Spectra",
        head: ["Day", "Model", "Bremsstrahlung norm", "Absorbed flux, erg/cm^2/s", "Detection, σ", "Its run"],
        rows: epochs.map((epoch) => [
          day(epoch),
          epoch.model,
          formatValue(epoch, "bremss_norm"),
          formatValue(epoch, "flux"),
          epoch.significance?.toFixed(1) ?? "",
          epoch.run ?? "",
        ]),
      },
      {
        heading: "Settings",
        head: ["Key", "Value"],
        note: "The distance is in Mpc, the explosion an MJD, speeds in km/s and the band in keV.",
        rows: [
          ["distance", formatValue(results, "distance")],
          [
            "explosion",
            results.lo_explosion_err + results.hi_explosion_err > 0
              ? formatValue(explosion, "explosion")
              : String(results.explosion ?? ""),
          ],
          ...Object.entries(settings).map(([key, value]) => [key, [value].flat().join(" to ")]),
          ["seed", String(results.seed)],
        ],
      },
    ].map(withoutEmptyColumns),
  };
}
