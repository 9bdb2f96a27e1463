// The library. What is exported here is kept working in every later release.
export { InputError, LikelihoodError, RunError, StoppedError } from "../shared/errors.js";
export type { Notice } from "../shared/notices.js";
export type { Rng } from "../shared/numerics/random.js";
export { type JointPrior, priors, type Quantile } from "../shared/sampling/prior-transforms.js";
export type { LivePoints, Region, RegionKind, RegionShape } from "../shared/sampling/regions/region.js";
export type { Results } from "../shared/sampling/results.js";
export type { ProblemDefinition, Random } from "../shared/sampling/user-problem.js";
export type { ComponentDefinition } from "../shared/xray/models/component-definition.js";
export { evaluate, fit, type FitResult, resume, sample } from "./features/library.js";
export type {
  ExecutionOptions,
  FitInput,
  FitOverrides,
  FitSpecification,
  ImageOptions,
  Progress,
  ResumeOptions,
  RunOptions,
  SpectrumOptions,
} from "./run/options.js";
export type { Result, Timing } from "./run/result.js";
export { type Status, status } from "./run/status.js";
export { NestedSampler, ReactiveNestedSampler, type SamplerOptions } from "./features/sample/sampler-classes.js";
export type { Evaluation, FitSummary } from "./features/fit/results.js";
export { readRun, type StoredRun, type WeightedSamples } from "./store/read-run.js";
export type {
  FileInfo,
  KeywordChange,
  KeywordOptions,
  LimitOptions,
  SimulatedSpectrum,
  SimulateOptions,
  Simulation,
  UpperLimit,
} from "./features/simulate/options.js";
export type {
  Band,
  BandOptions,
  Checks,
  DisplayOptions,
  Finding,
  PriorCheck,
  PriorOptions,
  Report,
  ReportOptions,
} from "./report/options.js";
export { predictionBand } from "./features/sample/prediction-band.js";
export { fileInfo, priorCheck, report, setKeywords, simulate, upperLimit } from "./features/simulate/index.js";
export { quantile, resampleEqual, vectorize } from "./features/sample/utilities.js";
export type * from "./features/campaign/options.js";
export type * from "./features/stack/options.js";
export {
  calibrate,
  calibrateSelection,
  catalogue,
  compare,
  mergeCampaign,
  rerun,
  resumeCampaign,
  stack,
} from "./features/campaign/index.js";
export type * from "./features/agn/options.js";
export { agn, agnSurvey, fitBackground, trainBackground } from "./features/agn/index.js";
export type * from "./features/supernova/options.js";
export {
  csmDensity,
  distanceFromRedshift,
  fitMassLoss,
  fitPowerLaw,
  measureEpochs,
  supernova,
} from "./features/supernova/index.js";
