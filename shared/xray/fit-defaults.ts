/** What a fit uses where neither its file nor an option says otherwise. The options' help quotes these values. */
export const FIT_DEFAULTS = { grouping: "file", quality: "good", coordinates: "image", abundances: "wilm" } as const;
