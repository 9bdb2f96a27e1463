// Simulated spectra. Their code is loaded on first use.
import { IMAGE_OPTIONS } from "../../input/fit-options.js";
import type { FitInput } from "../../input/fit-specification.js";
import { checkOptions } from "../../options/check.js";
import { withNotices } from "../../options/common.js";
import { warnOfCall } from "../../options/unused.js";
import { SIMULATE_OPTIONS, type SimulateOptions } from "./options.js";
import type { Simulation } from "./results.js";

/** Simulates spectra and their backgrounds. `input` may also be a response, or a finished run, which is simulated at its best point. */
export async function simulate(input: FitInput, options: SimulateOptions = {}): Promise<Simulation> {
  // A caller may pass all the overrides of a fit, though only spectra work here.
  const checked = checkOptions({ ...SIMULATE_OPTIONS, ...IMAGE_OPTIONS }, options);
  for (const name of Object.keys(IMAGE_OPTIONS))
    if (name in checked) warnOfCall(checked, `"${name}" has no effect on a simulation, which is of spectra.`);
  const { simulateSpectra } = await import("./simulate.js");
  return withNotices(checked.onNotice, (notices) => simulateSpectra(input, checked, notices));
}
