// Decides which setting gives each parameter of an epoch its value, and finds the settings that give none.
import type { InputError } from "../../../../shared/errors.js";
import { instancesIn } from "../../../../shared/xray/expressions/model-expression.js";
import type { parseModels } from "../../../../shared/xray/plan-models.js";
import { redshiftNames } from "../../../../shared/xray/redshifts.js";
import type { EpochEntry, EpochFitFile } from "./epoch-fit-file.js";
import { EpochParameters } from "./epoch-parameters.js";
import type { SupernovaFile } from "./supernova-file.js";
import type { TemperatureRule } from "./temperature.js";

const GALACTIC_ABSORBERS = ["tbabs", "phabs", "wabs"];

/** What becomes of the settings that the file gives for all epochs. Each need not apply to every epoch, but must to one. */
export interface CommonUse {
  /** By parameter: undefined once some epoch's model has it, and until then the error to report. */
  readonly errors: Map<string, InputError | undefined>;
  /** The keys and the parameters, as written, that took effect in some epoch. */
  readonly used: Set<string>;
  /** Warnings that apply whether or not an epoch is a detection. */
  readonly warnings: string[];
}

export type ParsedModels = ReturnType<typeof parseModels>;

/** Tells a key of an epoch's entry from the same key of the file, as the source of a parameter's value. */
const entrySource = (key: string): string => `entry: ${key}`;

export function unusedSettingText(key: string): string {
  const need = { temperature: "exactly one bremss", galactic_nh: "a tbabs, phabs or wabs" }[key];
  return `"${key}" has no effect, as another setting takes its place${need ? `, or the model lacks ${need}` : ""}.`;
}

/** Merges the parameters from all sources, the weakest first. Returns them with the rule that set the temperature. */
export function mergeParameters(
  entry: EpochEntry,
  sources: EpochFitFile["parameters"],
  { models, instances }: ParsedModels,
  { kTName, time }: { kTName?: string; time: number },
  supernova: SupernovaFile,
  commonUse: CommonUse,
): { parameters: EpochParameters; temperature?: TemperatureRule } {
  const absorber = models
    .flatMap(instancesIn)
    .map((index) => instances[index])
    .find(({ component }) => GALACTIC_ABSORBERS.includes(component));
  const parameters = new EpochParameters(instances);
  if (absorber) parameters.setGalacticColumn(absorber, supernova.common.galactic_nh ?? "galactic", "galactic_nh");
  if (supernova.redshift !== undefined)
    for (const name of redshiftNames(models, instances)) parameters.set(name, supernova.redshift, "redshift");
  for (const [spelling, value] of Object.entries(sources.common)) {
    const name = parameters.resolve(spelling);
    if (typeof name === "string") {
      parameters.set(name, value, spelling);
      commonUse.errors.set(spelling, undefined);
    } else if (!commonUse.errors.has(spelling)) commonUse.errors.set(spelling, name);
  }
  parameters.setAll(sources.ofFitFile, () => "its fit file");
  if (absorber && entry.galactic_nh !== undefined)
    parameters.setGalacticColumn(absorber, entry.galactic_nh, entrySource("galactic_nh"));
  parameters.setAll(sources.ofEntry, entrySource);
  if (!kTName) return { parameters };
  const entrySetsKT = Object.keys(sources.ofEntry).some((spelling) => parameters.resolve(spelling) === kTName);
  const temperature = entry.temperature ?? (entrySetsKT ? undefined : supernova.temperature);
  if (temperature)
    parameters.setTemperature(
      kTName,
      temperature,
      time,
      entry.temperature ? entrySource("temperature") : "temperature",
    );
  return { parameters, temperature };
}

/** Warnings for the keys of an entry that take no effect. */
export function unusedEntryKeys(
  entry: EpochEntry,
  { ofEntry }: EpochFitFile["parameters"],
  { sources }: EpochParameters,
  { temperature: commonRule }: SupernovaFile,
): string[] {
  const given = [
    ...(["galactic_nh", "temperature"] as const).filter((key) => entry[key] !== undefined),
    ...Object.keys(ofEntry),
  ];
  const rule = entry.temperature;
  const hasOtherExponent =
    rule?.kind === "fitted law" &&
    rule.exp !== undefined &&
    !(commonRule?.kind === "fitted law" && commonRule.exp === rule.exp);
  return [
    ...given.filter((key) => !sources.has(entrySource(key))).map(unusedSettingText),
    ...(rule?.warning ? [`temperature: ${rule.warning}`] : []),
    ...(hasOtherExponent
      ? ['its "exp" has no effect, as all epochs share one law. Give it in the file\'s "temperature".']
      : []),
  ];
}
