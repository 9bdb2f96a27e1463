// The step samplers, by the names that `--step-sampler` takes.
import { hamiltonian } from "./hamiltonian.js";
import { metropolis } from "./metropolis.js";
import { slice } from "./slice.js";

export const STEP_SAMPLERS = { slice, metropolis, hamiltonian } as const;
export type StepSamplerName = keyof typeof STEP_SAMPLERS;
