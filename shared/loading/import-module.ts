/** Defined only within the bundle of the command, to which scripts/launcher.cjs passes it. */
declare const rookeryLauncher: { importModule(specifier: string): Promise<unknown> } | undefined;

/**
 * `import()` for a module that is not bundled, such as a user's. Code that V8 loads from its cache cannot call
 * `import()`, so the bundle has the launcher make the call.
 */
export function importModule<Exports>(specifier: string): Promise<Exports> {
  const loading = typeof rookeryLauncher === "undefined" ? import(specifier) : rookeryLauncher.importModule(specifier);
  return loading as Promise<Exports>;
}
