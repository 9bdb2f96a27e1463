// A supernova's results in words and tables, for the terminal and the report.
import { extent } from "../../../../shared/numerics/arrays.js";
import type { Interval } from "../../../../shared/supernova/measurement.js";
import { formatNumber, plural } from "../../../../shared/text.js";
import type { Statement } from "../../../report/results.js";
import { formatEstimate, type Study, type StudyTable } from "../../../report/study.js";
import { MIN_P } from "../fits/mass-loss.js";
import type { Goodness, PowerLawFit, Supernova } from "../options.js";

/** One model is preferred if it is this many times as probable. */
const DECISIVE_LOG_Z = Math.log(10);

export type Findings = Omit<Supernova, "verdict" | "folder">;

/** The inverse of `named`. What is missing or null is NaN. */
export function intervalAt(row: object, name: string): Interval {
  const [value, loErr, hiErr] = [name, `lo_${name}_err`, `hi_${name}_err`].map(
    (key) => (row as Record<string, number | null>)[key] ?? NaN,
  );
  return { value, loErr, hiErr };
}

function estimate(row: object, name: string): string {
  const { value, loErr, hiErr } = intervalAt(row, name);
  if (Number.isNaN(value)) return "";
  if (Number.isNaN(loErr)) return `< ${formatNumber(value, 3)}`;
  return loErr + hiErr > 0
    ? formatEstimate({ median: value, errlo: value - loErr, errup: value + hiErr })
    : formatNumber(value, 4);
}

function quality({ chi2, dof, p_value: p }: Goodness): string {
  if (p === null) return "no degree of freedom is left to test it";
  const chance = p < 1e-6 ? "p < 1e-6" : `p = ${formatNumber(p, 2)}`;
  return `χ² = ${chi2.toFixed(1)} for ${plural(dof, "degree")} of freedom, ${chance}`;
}

const fails = ({ p_value: p }: Goodness): boolean => p !== null && p < MIN_P;

function lawStatement(what: string, unit: string, fit: PowerLawFit): Statement {
  const law = `${estimate(fit, "pivot_value")} ${unit} at ${formatNumber(fit.pivot_time)} days, with an exponent of ${estimate(fit, "exp")}`;
  if (!fit.fitted) return { level: "good", text: `The ${what} was not fitted, but fixed: ${law}.` };
  if (fails(fit))
    return {
      level: "bad",
      text: `A power law does not fit the ${what} (${quality(fit)}). The nearest is ${law}, and its errors are too small.`,
    };
  return { level: fit.warnings.length === 0 ? "good" : "doubtful", text: `The ${what} is ${law}; ${quality(fit)}.` };
}

function windStatements({ mass_loss: wind, density_profile: profile, epochs, settings }: Findings): Statement[] {
  if (!wind) return [];
  const rate = `${estimate(wind, "m_dot")} solar masses a year`;
  const [least, most] = extent(epochs.filter((own) => !own.upper_limit).map((own) => own.m_dot)).map((own) =>
    formatNumber(own, 3),
  );
  const own =
    least === most
      ? `the detection alone gives ${least} solar masses a year`
      : `their own rates run from ${least} to ${most} solar masses a year`;
  const these = `these ${epochs.length === 2 ? "two" : epochs.length} epochs`;
  const steady: Statement = wind.fits
    ? {
        level: "good",
        text: `A steady wind fits ${these} (${quality(wind)}). At ${settings.v_wind} km/s, its mass-loss rate is ${rate}.`,
      }
    : {
        level: "bad",
        text: `A steady wind does not fit ${these} (${quality(wind)}): ${own}. The rate fitted to all, ${formatNumber(wind.m_dot, 4)}, is only a compromise, and its errors mean nothing.`,
      };
  if (!profile) return [steady];
  const gain = profile.delta_logz;
  const choice =
    Math.abs(gain) < DECISIVE_LOG_Z
      ? `The evidence does not decide between it and a steady wind (ln Z differs by ${Math.abs(gain).toFixed(1)}).`
      : `The evidence prefers ${gain > 0 ? "it to a steady wind" : "a steady wind"}, by ${Math.abs(gain).toFixed(1)} in ln Z.`;
  return [
    steady,
    {
      level: fails(profile) ? "bad" : gain >= DECISIVE_LOG_Z ? "doubtful" : "good",
      text: `With a free slope, the density goes as r^-s for s = ${estimate(profile, "slope")}, where a steady wind has 2. ${choice}${fails(profile) ? ` It does not fit well (${quality(profile)}).` : ""}`,
    },
  ];
}

/** What could not be done, and what it needs. */
function gaps({ epochs, mass_loss, density_profile, lumin_fit, temperature_fit }: Findings): Statement[] {
  const detections = epochs.filter((own) => !own.upper_limit);
  const hasLumin = epochs.some((own) => own.lumin !== undefined);
  const missing = [
    ...(lumin_fit || (!hasLumin && density_profile) ? [] : ["the luminosity's power law"]),
    ...(temperature_fit || density_profile ? [] : ["the temperature's power law"]),
    ...(mass_loss ? [] : ["the steady wind's mass-loss rate"]),
    ...(density_profile ? [] : ["the density's slope"]),
  ];
  const [only] = epochs;
  const texts = [
    epochs.length === 1 &&
      `There is one epoch. Its density is ${estimate(only, "rho")} g/cm^3 at ${formatNumber(only.radius, 3)} cm, for which a steady wind needs ${estimate(only, "m_dot")} solar masses a year.`,
    missing.length > 0 &&
      `These fits need two epochs${epochs.length > 1 ? ` that are detections at different times, and there ${detections.length === 1 ? "is 1 detection" : `are ${detections.length} detections`}` : ""}: ${missing.join(", ")}.`,
    density_profile && !hasLumin && 'The tables have no column "lumin", so there is no light curve.',
    density_profile &&
      !temperature_fit &&
      "The temperature has no power law: that needs two epochs at which it was free.",
  ];
  return texts.flatMap((text) => (text ? [{ level: "doubtful", text } as const] : []));
}

function fitsTable({ lumin_fit, temperature_fit, mass_loss: wind, density_profile: profile }: Findings): StudyTable {
  const law = (name: string, unit: string, fit: PowerLawFit | null): string[][] =>
    fit
      ? [
          [`${name} at ${formatNumber(fit.pivot_time)} d`, estimate(fit, "pivot_value"), unit],
          [`${name} at 1 d (norm)`, estimate(fit, "norm"), unit],
          [`Exponent of ${name}(t)`, estimate(fit, "exp"), ""],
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
            [rate, estimate(wind, "m_dot"), "solar masses/yr"],
            ["", estimate(wind, "mdot"), "g/s"],
          ]
        : []),
      ...(profile
        ? [
            ["Free density slope s", estimate(profile, "slope"), ""],
            [`Density at ${formatNumber(profile.radius, 3)} cm`, estimate(profile, "rho"), "g/cm^3"],
            ["ln Z of the steady wind", evidence(wind!), ""],
            ["ln Z of the free slope", evidence(profile), ""],
          ]
        : []),
    ],
  };
}

export function studyOfFindings(found: Findings): Study {
  const { epochs, settings, lumin_fit, temperature_fit, predictions } = found;
  const day = ({ time_since_explosion: time }: { time_since_explosion: number }): string => formatNumber(time, 5);
  const limits = epochs.filter((own) => own.upper_limit);
  const credibility = formatNumber(100 * Number(settings.credibility), 6);
  const explosion = { ...found, explosion: found.explosion ?? NaN };
  const verdict: Statement[] = [
    ...windStatements(found),
    ...(lumin_fit ? [lawStatement("luminosity", "erg/s", lumin_fit)] : []),
    ...(temperature_fit ? [lawStatement("temperature", "keV", temperature_fit)] : []),
    ...gaps(found),
  ];
  if (limits.length > 0)
    verdict.push({
      level: "good",
      text: `Used as ${limits.length > 1 ? "upper limits" : "an upper limit"} (shown at ${credibility} %): ${limits.map((own) => own.data).join(", ")}.`,
    });
  return {
    verdict,
    warnings: found.warnings,
    tables: [
      {
        heading: `${found.name}: epochs`,
        note: "Medians with 68 % intervals. Luminosities are unabsorbed, and have the distance's error in them.",
        head: ["Day", "Data", "Instrument", "L, erg/s", "kT, keV"],
        rows: epochs.map((own) => [
          day(own),
          own.data,
          own.instrument,
          estimate(own, "lumin"),
          estimate(own, "bremss_kT"),
        ]),
      },
      {
        heading: "The medium ahead of the shock",
        note: "Each rate is that of a steady wind through this epoch alone.",
        head: ["Day", "Radius, cm", "Density, g/cm^3", "Own rate, solar masses/yr"],
        rows: epochs.map((own) => [
          day(own),
          formatNumber(own.radius, 3),
          estimate(own, "rho"),
          estimate(own, "m_dot"),
        ]),
      },
      fitsTable(found),
      {
        heading: "Predictions",
        head: ["Day", "kT, keV", "L, erg/s"],
        rows: predictions.map((own) => [day(own), estimate(own, "kT"), estimate(own, "lumin")]),
      },
    ],
    appendix: [
      {
        heading: "Spectra",
        head: ["Day", "Model", "Bremsstrahlung norm", "Absorbed flux, erg/cm^2/s", "Detection, σ", "Its run"],
        rows: epochs.map((own) => [
          day(own),
          own.model,
          estimate(own, "bremss_norm"),
          estimate(own, "flux"),
          own.significance?.toFixed(1) ?? "",
          own.run ?? "",
        ]),
      },
      {
        heading: "Settings",
        head: ["Key", "Value"],
        note: "The distance is in Mpc, the explosion an MJD, speeds in km/s and the band in keV.",
        rows: [
          ["distance", estimate(found, "distance")],
          [
            "explosion",
            found.lo_explosion_err + found.hi_explosion_err > 0
              ? estimate(explosion, "explosion")
              : String(found.explosion ?? ""),
          ],
          ...Object.entries(settings).map(([key, value]) => [key, [value].flat().join(" to ")]),
          ["seed", String(found.seed)],
        ],
      },
    ],
  };
}
