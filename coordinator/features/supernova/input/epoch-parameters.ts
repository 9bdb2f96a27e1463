// The `parameters` of an epoch's fit, merged from several sources. A later setting replaces an earlier one.
import { InputError, withErrorPrefix } from "../../../../shared/errors.js";
import type { Notices } from "../../../../shared/notices.js";
import type { Instance } from "../../../../shared/xray/models/instance.js";
import { findSlot, parameterNames } from "../../../../shared/xray/parameters.js";
import type { ParameterSettings } from "./epoch-fit-file.js";
import type { TemperatureRule } from "./temperature.js";
import { parseQuantity } from "../../../../shared/quantities.js";

/** A column density above this is in cm⁻², and not in XSPEC's unit. */
const MAX_COLUMN_IN_XSPEC_UNITS = 1e10;
const XSPEC_COLUMN_UNIT_CM2 = 1e22;

export class EpochParameters {
  private readonly settings: ParameterSettings = {};

  constructor(private readonly instances: readonly Instance[]) {}

  /**
   * The model's name for a parameter, such as `tbabs.nH` for XSNAP's `TBabs_nH`; or the error, if it has no such
   * parameter.
   */
  resolve(spelling: string): string | InputError {
    const names = parameterNames(this.instances, []);
    const fromXsnap = names.find((name) => name.replace(".", "_").toLowerCase() === spelling.toLowerCase());
    try {
      return fromXsnap ?? names[findSlot(spelling, names)];
    } catch (error) {
      if (error instanceof InputError) return error;
      throw error;
    }
  }

  set(name: string, value: string | number): void {
    this.settings[name] = value;
  }

  /**
   * A name that the model lacks is kept for loading to judge: it may belong to a background model that is chosen then.
   */
  setAll(settings: ParameterSettings): void {
    for (const [spelling, value] of Object.entries(settings)) {
      const name = this.resolve(spelling);
      this.set(name instanceof InputError ? spelling : name, value);
    }
  }

  /** Applies the key `galactic_nh` to `absorber`, the Galactic absorber of `model`, if there is one. */
  setGalacticColumn(column: unknown, absorber: Instance | undefined, model: string, notices: Notices): void {
    if (!absorber) {
      if (column !== "galactic") notices.warn(`The model ${model} has no tbabs, so galactic_nh has no effect.`);
    } else if (/^[-+.\de]+$/i.test(String(column))) {
      const value = withErrorPrefix("galactic_nh", () => parseQuantity(column));
      this.set(`${absorber.name}.nH`, value > MAX_COLUMN_IN_XSPEC_UNITS ? value / XSPEC_COLUMN_UNIT_CM2 : value);
    } else {
      this.set(`${absorber.name}.nH`, String(column));
    }
  }

  setTemperature(name: string, rule: TemperatureRule, days: number): void {
    if (rule.kind === "setting") this.set(name, rule.setting);
    else if (rule.kind === "given law") this.set(name, rule.kT * (days / rule.time) ** rule.exp);
    else {
      // The temperature is to be fitted, so an earlier setting stays only if it is a prior, such as uniform(1, 50).
      const hasPrior = /^\s*[a-z][\w-]*\s*\(/i.test(String(this.settings[name]));
      if (!hasPrior) delete this.settings[name];
    }
  }

  /** The settings as a fit file has them: "free" is left out, and the `t` of a formula becomes the epoch's `days`. */
  forFitFile(days: number): ParameterSettings {
    return Object.fromEntries(
      Object.entries(this.settings)
        .filter(([, value]) => String(value).trim().toLowerCase() !== "free")
        .map(([name, value]) => {
          const isFormula = /^\s*=/.test(String(value));
          return [name, isFormula ? String(value).replace(/(?<![\w.])t(?![\w.])/g, String(days)) : value];
        }),
    );
  }
}
