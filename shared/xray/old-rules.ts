// A run must end with the likelihood that it began with. So one that began under the first rules for reading a fit
// keeps them, although they were wrong for some data. A data entry asks for them with `rules: 1`.

export const OLD_RULES_WARNING =
  "These data are read by the rules of an earlier Rookery, with which the work began (rules: 1). Those may choose a " +
  "biased statistic or too narrow a prior, set a response's negative elements to 0, leave out a correction file, or " +
  "differ by a channel at a band's edge. For the present rules, start again without that key.";

export function hasOldRules(entry: { readonly rules?: number }): boolean {
  return entry.rules === 1;
}
