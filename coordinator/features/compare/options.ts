import { parseNumber } from "../../../shared/text.js";
import { group, option, type OptionsOf } from "../../options/declaration.js";
import { isNumber, NUMBER_FLAG, valueType } from "../../options/value-types.js";
import { STUDY_OPTIONS } from "../../report/options.js";

const oddsList = valueType<readonly number[]>(
  "a number for each run, as in 10:1",
  (value) => Array.isArray(value) && value.every(isNumber),
  {
    kind: "single",
    parse: (word) =>
      word
        .trim()
        .split(/\s*[:,\s]\s*/)
        .map((part) => parseNumber(part) ?? part),
  },
);

const factor = valueType<number>(
  "a factor of at least 1, such as 30",
  (value) => isNumber(value) && value >= 1,
  NUMBER_FLAG,
);

export const COMPARE_OPTIONS = {
  ...group("Comparison", {
    priorOdds: option(oddsList, {
      help: "The prior odds of the runs, in any common scale, as in 10:1",
      defaultText: "equal",
    }),
    threshold: option(factor, {
      help: "A model is ruled out if the best is this many times as probable",
      default: 30,
    }),
  }),
  ...STUDY_OPTIONS,
};

export interface CompareOptions extends OptionsOf<typeof COMPARE_OPTIONS> {}
