import { ON_NOTICE, OVERWRITE } from "../../options/common.js";
import { group, option, type OptionsOf } from "../../options/declaration.js";
import { boolean, text } from "../../options/value-types.js";

export const KEYWORD_OPTIONS = {
  ...group("Keywords", {
    background: option(text, { help: 'BACKFILE: a spectrum, or "none"' }),
    rmf: option(text, { help: 'RESPFILE: a response, or "none"' }),
    arf: option(text, { help: 'ANCRFILE: an effective area, or "none"' }),
  }),
  ...group("Output", {
    out: option(text, { help: "The changed copy", defaultText: "NAME_linked.pi, beside the spectrum" }),
    overwrite: OVERWRITE,
    inPlace: option(boolean, {
      help: "Change the spectrum itself, and keep the original as NAME.pi.orig",
      default: false,
    }),
    onNotice: ON_NOTICE,
  }),
};

export interface KeywordOptions extends OptionsOf<typeof KEYWORD_OPTIONS> {}
