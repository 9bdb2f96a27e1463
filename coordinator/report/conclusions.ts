// A verdict and its facts, as the keys of a result and as lines on the terminal.
import type { Conclusions } from "./results.js";

/** The keys `verdict` and `facts` of a result. An empty `facts` is left out. */
export function conclusionsOf<Given extends Conclusions>({
  verdict,
  facts,
}: Given): Pick<Given, "verdict"> & Pick<Conclusions, "facts"> {
  return { verdict, ...(facts?.length ? { facts } : {}) };
}

export function conclusionLines({ verdict, facts = [] }: Conclusions): string[] {
  return [...verdict.map(({ text }) => text), ...facts];
}
