// A supernova's light curve, temperatures and density profile, and the posteriors of their fits.
import { extent } from "../../../../shared/numerics/arrays.js";
import {
  G_S_PER_SOLAR_MASS_YEAR,
  massLossPerDensity,
  type Medium,
  shockRadiusCm,
} from "../../../../shared/supernova/density.js";
import { type Interval, intervalOf } from "../../../../shared/supernova/measurement.js";
import { type LawSamples, valuesAt, valuesAtAge } from "../../../../shared/supernova/power-law.js";
import { formatNumber } from "../../../../shared/text.js";
import { type Axis, clampedTo, type Figure, GREY, type Panel } from "../../../report/drawing/figure.js";
import { prettyInterval, prettyUnit } from "../../../report/drawing/labels.js";
import { band, BAND_OPACITY, bands, DASHED, line } from "../../../report/drawing/marks.js";
import { cornerFigure } from "../../../report/figures/corner.js";
import type { Quantity } from "../../../report/posterior-view.js";
import type { FigureMakers } from "../../../report/study.js";
import { intervalAt } from "./summary.js";
import type { Law } from "../fits/power-laws.js";
import { massLossSamples, type Profiles } from "../fits/mass-loss.js";
import type { Supernova } from "../options.js";
import {
  axisOf,
  curveColumns,
  curveOf,
  ends,
  heightsOf,
  instrumentLegend,
  MAX_CURVES,
  type Point,
  pointColumns,
  pointMarks,
} from "./point-marks.js";

const [WIDTH, HEIGHT] = [300, 200];
/** Of times and radii. Under a factor of 6, ticks are evenly spaced, and crowd at the upper end. */
const MIN_SPAN = 6.5;
const FREE_COLOUR = "#7a5195";
const SOLAR_MASSES_A_YEAR = "M☉ yr⁻¹";
const TIME_AXIS = { name: "Time since explosion", unit: "d" };

export interface Drawn {
  readonly result: Supernova;
  readonly medium: Medium;
  readonly lumin?: Law;
  readonly temperature?: Law;
  readonly profiles: Profiles;
  /** What each epoch's own spectrum gave. */
  readonly temperatures: readonly (Interval | undefined)[];
}

const instrumentsOf = ({ epochs }: Supernova): string[] => [...new Set(epochs.map((own) => own.instrument))];
const scaled = ({ value, loErr, hiErr }: Interval, by: number): Interval => ({
  value: by * value,
  loErr: by * loErr,
  hiErr: by * hiErr,
});
function timeFigure(
  { name, caption, column }: Record<"name" | "caption" | "column", string>,
  words: Pick<Axis, "name" | "unit">,
  values: readonly (Interval | undefined)[],
  law: Law | undefined,
  result: Supernova,
): Figure | undefined {
  const points = result.epochs.flatMap((epoch, i) => {
    const y = values[i];
    return y && y.value > 0 ? [{ x: intervalAt(epoch, "time_since_explosion"), y, instrument: epoch.instrument }] : [];
  });
  if (points.length === 0) return undefined;
  const x = axisOf(
    result.epochs.map((own) => ends(intervalAt(own, "time_since_explosion"))),
    TIME_AXIS,
    0.1,
    MIN_SPAN,
  );
  const curve = law && curveOf(x, (time) => valuesAt(law.samples, time));
  const frame = {
    x,
    y: axisOf([heightsOf(points), curve?.quantiles[0] ?? []], words, 0.1),
    width: WIDTH,
    height: HEIGHT,
  };
  const [instruments, fit] = [instrumentsOf(result), law?.summary];
  const exponent =
    fit &&
    (fit.lo_exp_err > 0
      ? prettyInterval(fit.exp, fit.exp - fit.lo_exp_err, fit.exp + fit.hi_exp_err)
      : formatNumber(fit.exp, 3).replace("-", "−"));
  const drawnLaw = curve ? bands(curve.x, curve.quantiles.map(clampedTo(frame.y)) as Float64Array[], GREY) : [];
  return {
    name,
    caption: `${caption}${fit?.fitted ? " The power law has its 68 % and 95 % bands." : ""}`,
    panels: [{ ...frame, left: 0, top: 0, marks: [...drawnLaw, ...pointMarks(points, instruments, frame)] }],
    legend: [
      ...instrumentLegend(points, instruments),
      ...(fit
        ? [
            {
              label: `Power law, exponent ${exponent}`,
              colour: GREY,
              style: fit.fitted ? "band" : "line",
              opacity: fit.fitted ? 0.5 : 1,
            } as const,
          ]
        : []),
    ],
    table: [
      pointColumns(points, "time_since_explosion", column),
      ...curveColumns(curve, "time_since_explosion", "fit"),
    ],
  };
}

/** Below the densities, the same as mass-loss rates: a steady wind is level there, and any misfit is plain. */
function densityFigure({ result, medium, profiles }: Drawn): Figure {
  const [cmPerDay, instruments] = [shockRadiusCm(1, medium), instrumentsOf(result)];
  const pointsOf = (column: string): Point[] =>
    result.epochs.map((epoch) => ({
      x: scaled(intervalAt(epoch, "time_since_explosion"), cmPerDay),
      y: intervalAt(epoch, column),
      instrument: epoch.instrument,
    }));
  const x = axisOf(
    pointsOf("rho").map((own) => ends(own.x)),
    { name: "Shock radius", unit: "cm" },
    0.1,
    MIN_SPAN,
  );
  const [steady, free] = [profiles.steady, profiles.free].map(
    (own) => own && curveOf(x, (cm) => valuesAtAge(own, cm / cmPerDay)),
  );
  const panel = (
    column: string,
    words: Pick<Axis, "name" | "unit">,
    height: number,
    factorAt: (cm: number) => number,
  ): Omit<Panel, "top"> => {
    const [wind, sloped] = [steady, free].map((own) =>
      own?.quantiles.map((row) => row.map((rho, i) => rho * factorAt(own.x[i]))),
    );
    const points = pointsOf(column);
    const frame = { x, y: axisOf([heightsOf(points), wind?.[0] ?? []], words, 0.1), width: WIDTH, height };
    const inY = clampedTo(frame.y);
    const marks = [
      ...(wind ? bands(steady!.x, wind.map(inY), GREY) : []),
      ...(sloped
        ? [
            band(free!.x, inY(sloped[1]), inY(sloped[2]), FREE_COLOUR, BAND_OPACITY[95]),
            line(free!.x, inY(sloped[0]), FREE_COLOUR, { strokeDasharray: DASHED, strokeWidth: 0.8 }),
          ]
        : []),
      ...pointMarks(points, instruments, frame),
    ];
    return { ...frame, left: 0, marks };
  };
  const perDensity = (cm: number): number => massLossPerDensity(cm / cmPerDay, medium) / G_S_PER_SOLAR_MASS_YEAR;
  const profile = result.density_profile;
  const slope =
    profile &&
    prettyInterval(profile.slope, profile.slope - profile.lo_slope_err, profile.slope + profile.hi_slope_err);
  return {
    name: "density",
    caption:
      "The density ahead of the shock and, below, the mass-loss rate that it stands for. Arrows are upper limits." +
      (steady ? " The steady wind has its 68 % and 95 % bands." : "") +
      (free ? " The free slope has its 68 % band." : ""),
    panels: [
      { ...panel("rho", { name: "Density", unit: "g/cm^3" }, HEIGHT, () => 1), top: 0, x: { ...x, name: undefined } },
      { ...panel("m_dot", { name: "Ṁ", unit: SOLAR_MASSES_A_YEAR }, HEIGHT / 2, perDensity), top: HEIGHT + 6 },
    ],
    legend: [
      ...instrumentLegend(pointsOf("rho"), instruments),
      ...(steady
        ? [
            {
              label: `Steady wind${result.mass_loss!.fits ? "" : " (does not fit)"}`,
              colour: GREY,
              style: "band",
              opacity: 0.5,
            } as const,
          ]
        : []),
      ...(slope ? [{ label: `Free slope, s = ${slope}`, colour: FREE_COLOUR, style: "dashed" } as const] : []),
    ],
    table: [
      { ...pointColumns(pointsOf("rho"), "radius", "rho"), ...pointColumns(pointsOf("m_dot"), "radius", "m_dot") },
      ...curveColumns(steady, "radius", "steady_wind"),
      ...curveColumns(free, "radius", "free_slope"),
    ],
  };
}

/** Of the quantities that vary, and of the explosion's date if that does. */
function corner(
  name: string,
  subject: string,
  { delay }: LawSamples,
  shown: readonly [string, string, Float64Array][],
): Figure | undefined {
  const quantities = [...shown, ["Shift of explosion", "d", delay.map((own) => -own)] as const].flatMap(
    ([label, unit, values]): Quantity[] => {
      const [{ value, loErr, hiErr }, [least, most]] = [intervalOf(values), extent(values)];
      return most > least
        ? [
            {
              name: label,
              unit,
              values,
              isLog: least > 0 && most > 30 * least && unit !== "",
              interval: [value, value - loErr, value + hiErr],
            },
          ]
        : [];
    },
  );
  const weights = delay.map(() => 1);
  const figure = cornerFigure([
    {
      label: name,
      quantities,
      weights,
      effectiveSize: Math.min(MAX_CURVES, new Set(shown[0][2]).size),
      kind: "posterior",
    },
  ]);
  return figure && { ...figure, name, caption: `${subject}. ${figure.caption}` };
}

export function supernovaFigures(drawn: Drawn): FigureMakers {
  const {
    result,
    medium,
    lumin,
    temperature,
    profiles: { steady, free },
    temperatures,
  } = drawn;
  const { epochs, settings } = result;
  const lawCorner = (name: string, symbol: string, unit: string, law?: Law): Figure | undefined =>
    law &&
    corner(`${name}_corner`, `The power law of the ${name}`, law.samples, [
      [`${symbol} at ${formatNumber(law.samples.pivot)} d`, unit, valuesAtAge(law.samples, law.samples.pivot)],
      ["Exponent", "", law.samples.slope],
    ]);
  const band = `${[settings.flux].flat().join("–")} keV`;
  return [
    () =>
      timeFigure(
        { name: "luminosity", column: "lumin", caption: "The unabsorbed luminosity. Arrows are upper limits." },
        { name: epochs.some((own) => own.flux !== undefined) ? `Luminosity, ${band}` : "Luminosity", unit: "erg/s" },
        epochs.map((own) => intervalAt(own, "lumin")),
        lumin,
        result,
      ),
    () =>
      timeFigure(
        {
          name: "temperature",
          column: "bremss_kT",
          caption: "The temperature of the bremsstrahlung. Open circles were fixed.",
        },
        { name: "kT", unit: "keV" },
        temperatures.map((own, i) => (epochs[i].upper_limit ? undefined : own)),
        temperature,
        result,
      ),
    () => densityFigure(drawn),
    () => lawCorner("luminosity", "L", "erg/s", lumin),
    () => lawCorner("temperature", "kT", "keV", temperature),
    () =>
      steady &&
      corner("wind_corner", "The steady wind", steady, [
        ["Ṁ", SOLAR_MASSES_A_YEAR, massLossSamples(steady, medium).map((own) => own / G_S_PER_SOLAR_MASS_YEAR)],
      ]),
    () =>
      free &&
      corner("density_corner", "The density of free slope", free, [
        [
          `ρ at ${prettyUnit(shockRadiusCm(free.pivot, medium).toExponential(2).replace("e+", "×1e"))} cm`,
          "g/cm^3",
          valuesAtAge(free, free.pivot),
        ],
        ["Slope s", "", free.slope.map((own) => -own)],
      ]),
  ];
}
