// This is apart from the fit file's schema, so that commands that read no fit file, such as `worker`, do not load zod.

/** The two background models that are chosen from the background's counts, and not written as an expression. */
export const AUTOMATIC_BACKGROUND = /^\s*(auto|pca)\s*$/i;
