// The library's functions beside fitting. Each loads its code when it is first called.
import { Notices } from "../../../shared/notices.js";
import { checkOptionNames, FIT_OPTIONS } from "../../options/names.js";
import type { PriorCheck, PriorOptions, Report, ReportOptions } from "../../report/options.js";
import type { ExecutionOptions, FitInput } from "../../run/options.js";
import { holdsCampaign, holdsParts } from "../../store/run-files.js";
import type {
  FileInfo,
  KeywordChange,
  KeywordOptions,
  LimitOptions,
  SimulateOptions,
  Simulation,
  UpperLimit,
} from "./options.js";

/** Notices are told once the work has succeeded, so that bad input gets one message. */
async function telling<Value>(
  options: Pick<ExecutionOptions, "onNotice">,
  known: readonly string[],
  work: (notices: Notices) => Value | Promise<Value>,
): Promise<Value> {
  checkOptionNames(options, [...known, "onNotice"]);
  const notices = new Notices();
  const value = await work(notices);
  for (const notice of notices.all) options.onNotice?.(notice);
  return value;
}

/** Simulates spectra and their backgrounds. `input` may also be a response, or a run, whose best point is then the truth. */
export async function simulate(input: FitInput, options: SimulateOptions = {}): Promise<Simulation> {
  const { simulateSpectra } = await import("./simulate.js");
  const known = [...FIT_OPTIONS, "exposure", "backgroundExposure", "count", "noise", "seed", "out", "overwrite"];
  return telling(options, known, (notices) => simulateSpectra(input, options, notices));
}

/** The upper limit on a source of a given spectral shape, down to no counts at all. */
export async function upperLimit(input: FitInput, options: LimitOptions = {}): Promise<UpperLimit> {
  const { findUpperLimit } = await import("../limit/upper-limit.js");
  return telling(options, [...FIT_OPTIONS, "credibility"], (notices) => findUpperLimit(input, options, notices));
}

/** What a FITS file holds, and what it points to. */
export async function fileInfo(file: string): Promise<FileInfo> {
  return (await import("../files/file-info.js")).describeFile(file);
}

/** Writes a copy of a spectrum with other BACKFILE, RESPFILE or ANCRFILE keywords. */
export async function setKeywords(spectrum: string, options: KeywordOptions): Promise<KeywordChange> {
  const { linkSpectrum } = await import("../files/link-spectrum.js");
  return telling(options, ["background", "rmf", "arf", "out", "inPlace", "overwrite"], (notices) =>
    linkSpectrum(spectrum, options, notices),
  );
}

const DISPLAY_OPTIONS = ["xUnit", "yUnit", "rebin", "png"];

/** Checks a run, and writes its plots and report.html anew. It may be unfinished, or UltraNest's. */
export async function report(run: string, options: ReportOptions = {}): Promise<Report> {
  checkOptionNames(options, [...DISPLAY_OPTIONS, "residuals", "overlay", "simulations", "onNotice"]);
  if (holdsCampaign(run) || holdsParts(run))
    return (await import("../campaign/inspect.js")).reportCampaign(run, options);
  return (await import("../../report/write-report.js")).writeReport(run, options);
}

/** Sets spectra drawn from the prior beside the data. */
export async function priorCheck(input: FitInput, options: PriorOptions = {}): Promise<PriorCheck> {
  const { checkPrior } = await import("../prior/prior-check.js");
  const known = [...FIT_OPTIONS, ...DISPLAY_OPTIONS, "draws", "seed", "out", "overwrite"];
  return telling(options, known, (notices) => checkPrior(input, options, notices));
}
