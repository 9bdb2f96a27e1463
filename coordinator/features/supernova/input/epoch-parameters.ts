// The `parameters` of an epoch's fit, merged from several sources. A later setting replaces an earlier one.
import { InputError, withErrorPrefix } from "../../../../shared/errors.js";
import { parameterWithErrors } from "../../../../shared/xray/errors-as-priors.js";
import type { Instance } from "../../../../shared/xray/models/instance.js";
import { findSlot, parameterNames } from "../../../../shared/xray/parameters.js";
import type { ParameterSettings } from "./epoch-fit-file.js";
import type { TemperatureRule } from "./temperature.js";
import { parseQuantity, quoted } from "../../../../shared/quantities.js";

/** A column density above this is in cm⁻², and not in XSPEC's unit. */
const MAX_COLUMN_IN_XSPEC_UNITS = 1e10;
const XSPEC_COLUMN_UNIT_CM2 = 1e22;

export class EpochParameters {
  private readonly settings: ParameterSettings = {};
  /** By parameter, the keys that its present setting comes from. */
  private readonly sourcesByName = new Map<string, readonly string[]>();

  constructor(private readonly instances: readonly Instance[]) {}

  /** The keys whose settings have not been replaced. */
  get sources(): Set<string> {
    return new Set([...this.sourcesByName.values()].flat());
  }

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

  set(name: string, value: string | number, source: string): void {
    // A setting that is only repeated still holds.
    const earlier = this.settings[name] === value ? this.sourcesByName.get(name)! : [];
    this.settings[name] = value;
    this.sourcesByName.set(name, [...earlier, source]);
  }

  /**
   * A name that the model lacks is kept for loading to judge: it may belong to a background model that is chosen then.
   */
  setAll(settings: ParameterSettings, sourceOf: (spelling: string) => string): void {
    for (const [spelling, value] of Object.entries(settings)) {
      const name = this.resolve(spelling);
      this.set(name instanceof InputError ? spelling : name, value, sourceOf(spelling));
    }
  }

  /** Applies the key `galactic_nh` to the model's Galactic absorber. */
  setGalacticColumn({ name }: Instance, column: unknown, source: string): void {
    if (typeof column === "object")
      throw new InputError(
        `galactic_nh: ${quoted(column)} is not one value. Write 0.07, "0.07 ± 0.01", a prior, or free.`,
      );
    if (!/^[-+.\de]+$/i.test(String(column))) return this.set(`${name}.nH`, String(column), source);
    const value = withErrorPrefix("galactic_nh", () => parseQuantity(column));
    this.set(`${name}.nH`, value > MAX_COLUMN_IN_XSPEC_UNITS ? value / XSPEC_COLUMN_UNIT_CM2 : value, source);
  }

  setTemperature(name: string, rule: TemperatureRule, days: number, source: string): void {
    if (rule.kind === "setting") this.set(name, rule.setting, source);
    else if (rule.kind === "given law") this.set(name, rule.kT * (days / rule.time) ** rule.exp, source);
    else {
      // The temperature is to be fitted, so an earlier setting stays only if it is a prior, such as uniform(1, 50).
      const hasPrior = /^\s*[a-z][\w-]*\s*\(/i.test(String(parameterWithErrors(this.settings[name] ?? "")));
      this.set(name, hasPrior ? this.settings[name] : "free", source);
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
