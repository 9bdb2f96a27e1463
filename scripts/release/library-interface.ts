// Finds out what a checkout's library exports, and which option names each function accepts, by calling it.

type Callable = (...args: unknown[]) => unknown;
export type Library = Readonly<Record<string, unknown>>;

export interface ExportInterface {
  /** "class", or the result of `typeof`. */
  readonly kind: string;
  /** The class that a class extends. */
  readonly extends?: string;
  /** A class's methods and getters, or an object's keys. */
  readonly members?: readonly string[];
}

const UNKNOWN_OPTION = "qqqqqqqq";
const MISSING = "no-such-input";

/** The arguments that come before each function's options. A call is refused before any of them is read. */
export const LEADING_ARGUMENTS: Readonly<Record<string, readonly unknown[]>> = {
  NestedSampler: [MISSING],
  ReactiveNestedSampler: [MISSING],
  agn: [MISSING],
  agnSurvey: [MISSING],
  calibrate: [MISSING],
  calibrateSelection: [MISSING, MISSING],
  catalogue: [MISSING, MISSING],
  compare: [[MISSING, MISSING]],
  csmDensity: [[]],
  distanceFromRedshift: [0.01],
  evaluate: [MISSING],
  fit: [MISSING],
  fitBackground: [MISSING],
  fitMassLoss: [[]],
  fitPowerLaw: [[]],
  measureEpochs: [MISSING],
  mergeCampaign: [MISSING],
  predictionBand: [[1], [1], () => 1],
  priorCheck: [MISSING],
  report: [MISSING],
  rerun: [MISSING, 1],
  resume: [MISSING],
  resumeCampaign: [MISSING],
  sample: [MISSING],
  setKeywords: [MISSING],
  simulate: [MISSING],
  stack: [MISSING],
  supernova: [MISSING],
  trainBackground: [[MISSING]],
  upperLimit: [MISSING],
};

function isClass(value: unknown): value is new (...args: unknown[]) => object {
  return typeof value === "function" && /^class\b/.test(Function.prototype.toString.call(value));
}

function methodsOf(prototype: object): string[] {
  if (prototype === Object.prototype || prototype === Error.prototype) return [];
  const names = [...Object.getOwnPropertyNames(prototype), ...methodsOf(Object.getPrototypeOf(prototype) as object)];
  return [...new Set(names)].filter((name) => name !== "constructor");
}

export function describeExport(value: unknown): ExportInterface {
  if (isClass(value)) {
    const parent = (Object.getPrototypeOf(value) as Callable).name || undefined;
    return { kind: "class", extends: parent, members: methodsOf(value.prototype as object) };
  }
  if (typeof value === "object" && value !== null) return { kind: "object", members: Object.keys(value) };
  return { kind: typeof value };
}

async function errorMessageOf(library: Library, name: string, options: object): Promise<string> {
  const callee = library[name];
  const args = [...LEADING_ARGUMENTS[name], options];
  try {
    await (isClass(callee) ? new callee(...args) : (callee as Callable)(...args));
  } catch (error) {
    return (error as Error).message;
  }
  return "";
}

/**
 * Those of `candidates` that a function knows as options. Each is passed ahead of an unknown option, so that the call
 * does no work. A candidate is unknown if the complaint about that option, such as `Unknown option "…"`, is made about
 * the candidate instead. A complaint about the candidate's value means that its name is known.
 */
export async function acceptedOptions(library: Library, name: string, candidates: Iterable<string>): Promise<string[]> {
  const complaint = await errorMessageOf(library, name, { [UNKNOWN_OPTION]: 1 });
  const opening = complaint.slice(0, Math.max(0, complaint.indexOf(UNKNOWN_OPTION))).replace(/\W+$/, "");
  if (opening === "") throw new Error(`${name} did not refuse an unknown option as expected. It said: ${complaint}`);

  const accepts = async (candidate: string): Promise<boolean> => {
    const message = await errorMessageOf(library, name, { [candidate]: 1, [UNKNOWN_OPTION]: 1 });
    return message === complaint || !message.startsWith(opening);
  };
  if (await accepts("zzzzzzzz")) throw new Error(`The known options of ${name} cannot be told from unknown ones.`);
  const accepted: string[] = [];
  for (const candidate of candidates) if (await accepts(candidate)) accepted.push(candidate);
  return accepted;
}
