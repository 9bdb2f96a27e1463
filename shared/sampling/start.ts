// What a sampler can start from, other than nothing. Each is flat plain data, and is stored in runs: the names of
// the fields are part of the run format.

interface Saved {
  /** Likelihood calls used up to here. */
  readonly calls: number;
  /** If the run began warm, the `warm_start` of its results, as JSON. */
  readonly warmStart?: string;
}

/** The points of a nested run. Any tree is a valid start, so this holds across changes of goals and of versions. */
export interface TreeState extends Saved {
  readonly kind: "tree";
  readonly rows: Float64Array;
  readonly parents: Int32Array;
  readonly steps: Int32Array;
  readonly passes: number;
  /** No item from here on has been drawn. */
  readonly nextItem: number;
  /** The totals of the step sampler. */
  readonly walks: Float64Array;
}

/** An ensemble between two steps, with its history. */
export interface ChainState extends Saved {
  readonly kind: "chain";
  /** One row for each walker. */
  readonly walkers: Float64Array;
  readonly length: number;
  readonly thin: number;
  /** The walkers' rows after every `thin`-th step. */
  readonly kept: Float64Array;
  readonly accepted: number;
  /** The step at which convergence is next judged; 0 if none is set. */
  readonly nextCheck: number;
  readonly best: Float64Array;
}

/** The points of a nested run under another likelihood. */
export interface FormerPoints {
  readonly kind: "former";
  readonly units: Float64Array;
  readonly logL: Float64Array;
  /** What each point was drawn above; -Infinity for a draw from the whole prior. */
  readonly thresholds: Float64Array;
  /** Where fresh draws begin, so that they share no random numbers with these. */
  readonly nextItem?: number;
}

/** What an earlier run says of where the posterior lies. */
export interface Guess {
  readonly kind: "guess";
  /** Distinct posterior points in the unit cube, and their weights. */
  readonly units: Float64Array;
  readonly weights: Float64Array;
  /** Points that the earlier run met on its way, with its ln L there. Empty if it was not a nested run. */
  readonly surveyUnits: Float64Array;
  readonly surveyLogL: Float64Array;
  /** ln of the prior volume above each; 0 for a draw from the whole prior. */
  readonly surveyLogVolume: Float64Array;
  /** What a run from nothing is expected to cost. */
  readonly coldCalls: number;
}

export type Start = TreeState | ChainState | FormerPoints | Guess;
