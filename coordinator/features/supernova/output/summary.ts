// A supernova's results in words and tables, for the terminal and the report.
import { extent } from "../../../../shared/numerics/arrays.js";
import { formatNumber, plural } from "../../../../shared/text.js";
import type { Statement } from "../../../report/results.js";
import { formatEstimate, type Study, type StudyTable } from "../../../report/study.js";
import { intervalFromColumns } from "../error-columns.js";
import { MIN_P_VALUE } from "../fits/mass-loss.js";
import type { Goodness, PowerLawFit, Supernova } from "../results.js";

/** One model is preferred if its evidence is at least 10 times the other's. */
const DECISIVE_LOG_Z = Math.log(10);

/** The results from which the verdict and the report's tables are made. */
export type ResultValues = Omit<Supernova, "verdict" | "folder">;

/** A value with its errors, "< X" for an upper limit, or "" if the row lacks the value. */
function formatValue(row: object, name: string): string {
  const { value, loErr, hiErr } = intervalFromColumns(row, name);
  if (Number.isNaN(value)) return "";
  if (Number.isNaN(loErr)) return `< ${formatNumber(value, 3)}`;
  return loErr + hiErr > 0
    ? formatEstimate({ median: value, errlo: value - loErr, errup: value + hiErr })
    : formatNumber(value, 4);
}

function formatGoodness({ chi2, dof, p_value: p }: Goodness): string {
  if (p === null) return "no degree of freedom is left to test it";
  const pValueText = p < 1e-6 ? "p < 1e-6" : `p = ${formatNumber(p, 2)}`;
  return `χ² = ${chi2.toFixed(1)} for ${plural(dof, "degree")} of freedom, ${pValueText}`;
}

const isBadFit = ({ p_value: p }: Goodness): boolean => p !== null && p < MIN_P_VALUE;

function powerLawStatement(quantity: string, unit: string, fit: PowerLawFit): Statement {
  const law = `${formatValue(fit, "pivot_value")} ${unit} at ${formatNumber(fit.pivot_time)} days, with an exponent of ${formatValue(fit, "exp")}`;
  if (!fit.fitted) return { level: "good", text: `The ${quantity} was not fitted, but fixed: ${law}.` };
  if (isBadFit(fit))
    return {
      level: "bad",
      text: `A power law does not fit the ${quantity} (${formatGoodness(fit)}). The nearest is ${law}, and its errors are too small.`,
    };
  return {
    level: fit.warnings.length === 0 ? "good" : "doubtful",
    text: `The ${quantity} is ${law}; ${formatGoodness(fit)}.`,
  };
}

function windStatements({ mass_loss: wind, density_profile: profile, epochs, settings }: ResultValues): Statement[] {
  if (!wind) return [];
  const rate = `${formatValue(wind, "m_dot")} solar masses a year`;
  const [minRate, maxRate] = extent(epochs.filter((epoch) => !epoch.upper_limit).map((epoch) => epoch.m_dot)).map(
    (mDot) => formatNumber(mDot, 3),
  );
  const epochRates =
    minRate === maxRate
      ? `the detection alone gives ${minRate} solar masses a year`
      : `their own rates run from ${minRate} to ${maxRate} solar masses a year`;
  const theseEpochs = `these ${epochs.length === 2 ? "two" : epochs.length} epochs`;
  const steady: Statement = wind.fits
    ? {
        level: "good",
        text: `A steady wind fits ${theseEpochs} (${formatGoodness(wind)}). At ${settings.v_wind} km/s, its mass-loss rate is ${rate}.`,
      }
    : {
        level: "bad",
        text: `A steady wind does not fit ${theseEpochs} (${formatGoodness(wind)}): ${epochRates}. The rate fitted to all, ${formatNumber(wind.m_dot, 4)}, is only a compromise, and its errors mean nothing.`,
      };
  if (!profile) return [steady];
  const deltaLogZ = profile.delta_logz;
  const difference = Math.abs(deltaLogZ).toFixed(1);
  const comparison =
    Math.abs(deltaLogZ) < DECISIVE_LOG_Z
      ? `The evidence does not decide between it and a steady wind (ln Z differs by ${difference}).`
      : `The evidence prefers ${deltaLogZ > 0 ? "it to a steady wind" : "a steady wind"}, by ${difference} in ln Z.`;
  const text = `With a free slope, the density goes as r^-s for s = ${formatValue(profile, "slope")}, where a steady wind has 2. ${comparison}`;
  if (isBadFit(profile))
    return [steady, { level: "bad", text: `${text} It does not fit well (${formatGoodness(profile)}).` }];
  return [steady, { level: deltaLogZ >= DECISIVE_LOG_Z ? "doubtful" : "good", text }];
}

/** Says which fits could not be made, and what they need. */
function missingFitStatements({
  epochs,
  mass_loss,
  density_profile,
  lumin_fit,
  temperature_fit,
}: ResultValues): Statement[] {
  const detections = epochs.filter((epoch) => !epoch.upper_limit);
  const hasLumin = epochs.some((epoch) => epoch.lumin !== undefined);
  const missing = [
    ...(lumin_fit || (!hasLumin && density_profile) ? [] : ["the luminosity's power law"]),
    ...(temperature_fit || density_profile ? [] : ["the temperature's power law"]),
    ...(mass_loss ? [] : ["the steady wind's mass-loss rate"]),
    ...(density_profile ? [] : ["the density's slope"]),
  ];
  const [firstEpoch] = epochs;
  const detectionCount = detections.length === 1 ? "is 1 detection" : `are ${detections.length} detections`;
  const requirement = epochs.length > 1 ? ` that are detections at different times, and there ${detectionCount}` : "";
  const texts = [
    epochs.length === 1 &&
      `There is one epoch. Its density is ${formatValue(firstEpoch, "rho")} g/cm^3 at ${formatNumber(firstEpoch.radius, 3)} cm, for which a steady wind needs ${formatValue(firstEpoch, "m_dot")} solar masses a year.`,
    missing.length > 0 && `These fits need two epochs${requirement}: ${missing.join(", ")}.`,
    density_profile && !hasLumin && 'The tables have no column "lumin", so there is no light curve.',
    density_profile &&
      !temperature_fit &&
      "The temperature has no power law: that needs two epochs at which it was free.",
  ];
  return texts.flatMap((text) => (text ? [{ level: "doubtful", text } as const] : []));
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

export function summarizeSupernova(results: ResultValues): Study {
  const { epochs, settings, lumin_fit, temperature_fit, predictions } = results;
  const day = ({ time_since_explosion: time }: { time_since_explosion: number }): string => formatNumber(time, 5);
  const limits = epochs.filter((epoch) => epoch.upper_limit);
  const credibility = formatNumber(100 * Number(settings.credibility), 6);
  const explosion = { ...results, explosion: results.explosion ?? NaN };
  const verdict: Statement[] = [
    ...windStatements(results),
    ...(lumin_fit ? [powerLawStatement("luminosity", "erg/s", lumin_fit)] : []),
    ...(temperature_fit ? [powerLawStatement("temperature", "keV", temperature_fit)] : []),
    ...missingFitStatements(results),
  ];
  if (limits.length > 0)
    verdict.push({
      level: "good",
      text: `Used as ${limits.length > 1 ? "upper limits" : "an upper limit"} (shown at ${credibility} %): ${limits.map((epoch) => epoch.data).join(", ")}.`,
    });
  return {
    verdict,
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
        rows: epochs.map((epoch) => [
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
    ],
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
    ],
  };
}
