// An epoch's parameters, fluxes and rates: from the posterior of a detection, or as the limits of any other.
import { Notices } from "../../../../shared/notices.js";
import { pick, sum } from "../../../../shared/numerics/arrays.js";
import { fromSamples, intervalOf, type Measurement, powered } from "../../../../shared/supernova/measurement.js";
import { valuesAt } from "../../../../shared/supernova/power-law.js";
import { formatNumber } from "../../../../shared/text.js";
import { sphereCm2 } from "../../../../shared/xray/derived/cosmology.js";
import { deriver } from "../../../../shared/xray/derived/derive.js";
import { slotValuesAt } from "../../../../shared/xray/median-point.js";
import { type Epoch, KT, NORM } from "../epoch.js";
import type { Law } from "./power-laws.js";
import { freeNorms, SummedCounts } from "./summed-counts.js";
import type { PlannedEpoch } from "../input/plan-epochs.js";
import type { SupernovaFile } from "../input/supernova-file.js";

/** For a limit, if no epoch gives a temperature. */
const ASSUMED_KEV = 10;
/** XSPEC's spellings, which XSNAP's columns have. */
const SPELLINGS: Readonly<Record<string, string>> = { tbabs: "TBabs", ztbabs: "zTBabs" };

export interface Posterior {
  /** Of all slots, in equal weights. One that repeats is the same array. */
  readonly samples: readonly Float64Array[];
  readonly warnings: readonly string[];
  readonly run?: string;
}

function columnOf({ fit: { description }, kTSlot, normSlot }: PlannedEpoch, slot: number): string {
  const [instance, ...rest] = description.parameters.slots[slot].name.split(".");
  return slot === kTSlot ? KT : slot === normSlot ? NORM : [SPELLINGS[instance] ?? instance, ...rest].join("_");
}

/** The error of the net rate is that of Poisson counts in the source's region and the background's. */
function ratesOf({ fit: { rates, description, observations } }: PlannedEpoch, modelRate: number): Epoch["rates"] {
  const variances = rates.map(({ totalRate, netRate, exposureS }, i) => {
    const { data } = description.spectra[i];
    const seen =
      "backgroundCounts" in data ? sum(data.backgroundCounts) : sum(observations[i].background?.counts ?? []);
    return totalRate / exposureS + (seen > 0 ? (totalRate - netRate) ** 2 / seen : 0);
  });
  return {
    net_rate: sum(rates.map((own) => own.netRate)),
    net_err: Math.sqrt(sum(variances)),
    total_rate: sum(rates.map((own) => own.totalRate)),
    model_rate: modelRate,
  };
}

function assembled(
  supernova: SupernovaFile,
  epoch: PlannedEpoch,
  parameters: readonly Measurement[],
  derived: (name: string) => Measurement,
): Epoch {
  const { label, name, model, instrument, mjd, time, timeErr, fit: loaded } = epoch;
  const { bandKeV, distanceMpc } = supernova;
  const [absorbed, unabsorbed] = ["", "unabsorbed_"].map((kind) => ({
    flux: derived(`${kind}flux_${bandKeV.join("_")}`),
    phot: derived(`${kind}photon_flux_${bandKeV.join("_")}`),
  }));
  const modelRate = sum(loaded.rates.map((_, i) => derived(`${i > 0 ? `spectrum${i + 1}.` : ""}model_rate`).value));
  return {
    label,
    name,
    model,
    instrument,
    mjd,
    time,
    timeErr,
    absorbed,
    unabsorbed,
    parameters: Object.fromEntries(parameters.map((own, slot) => [columnOf(epoch, slot), own])),
    lumin: powered(unabsorbed.flux, sphereCm2(distanceMpc.value)),
    rates: ratesOf(epoch, modelRate),
  };
}

export function measuredEpoch(supernova: SupernovaFile, epoch: PlannedEpoch, { samples, run }: Posterior): Epoch {
  const { slots } = epoch.fit.description.parameters;
  // A Gaussian prior is knowledge, and stays in. A uniform one is divided out.
  const indexOf = (slot: number): number => {
    const { rule } = slots[slot];
    return rule.kind === "free" && rule.prior.kind === "uniform" ? 1 : 0;
  };
  const distinct = [...new Set(samples)];
  const places = new Map(distinct.map((own, i) => [own, i]));
  const [columns, rows] = [deriver(epoch.fit)(distinct), samples.map((own) => places.get(own)!)];
  const parameters = slots.map((_, slot) =>
    fromSamples(
      Float64Array.from(samples, (own) => own[slot]),
      indexOf(slot),
    ),
  );
  const derived = (name: string): Measurement =>
    fromSamples(pick(columns.find((own) => own.name === name)!.values, rows), indexOf(epoch.normSlot));
  return { ...assembled(supernova, epoch, parameters, derived), run };
}

/** What is free in its shape is taken from the temperature's law, and from the detections before and after it. */
export function limitedEpoch(
  supernova: SupernovaFile,
  epoch: PlannedEpoch,
  counts: SummedCounts,
  detections: readonly Epoch[],
  law: Law | undefined,
  notices: Notices,
): Epoch {
  const { description } = epoch.fit;
  const { slots, free } = description.parameters;
  const [shape, norms] = [slotValuesAt(description), freeNorms(epoch.fit)];
  const assumed: string[] = [];
  for (const slot of free) {
    const { name, rule } = slots[slot];
    const column = columnOf(epoch, slot);
    const known = detections.filter(({ parameters }) => parameters[column]);
    const [before, after] = [
      known.findLast(({ time }) => time <= epoch.time),
      known.find(({ time }) => time > epoch.time),
    ];
    const [a, b] = [before ?? after, after ?? before].map((own) => own?.parameters[column].value);
    const share = before && after ? Math.log(epoch.time / before.time) / Math.log(after.time / before.time) : 0;
    const near =
      a === undefined || b === undefined ? undefined : a * b > 0 ? a * (b / a) ** share : a + share * (b - a);
    const taken = slot === epoch.kTSlot && law ? intervalOf(valuesAt(law.samples, epoch.time)).value : near;
    const guess = slot === epoch.kTSlot ? ASSUMED_KEV : /\.nH$/.test(name) ? 0 : shape[slot];
    if (rule.kind === "free") shape[slot] = Math.min(Math.max(taken ?? guess, rule.prior.lower), rule.prior.upper);
    if (taken === undefined && !norms.includes(slot)) assumed.push(`${name} = ${formatNumber(shape[slot], 3)}`);
  }
  if (assumed.length > 0)
    notices.warn(
      `${epoch.name}: no detection gives its spectrum's shape, so its limits assume ${assumed.join(", ")}. Set your own values.`,
    );
  for (const text of counts.notices.warnings) notices.warn(text);
  const { parameters, derived } = counts.limits(shape);
  return assembled(supernova, epoch, parameters, derived);
}
