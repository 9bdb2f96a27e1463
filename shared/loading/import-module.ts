/** `import()` for what is not bundled. The bundle replaces this file: see scripts/bundle.mjs. */
export function importModule<Exports>(specifier: string): Promise<Exports> {
  return import(specifier) as Promise<Exports>;
}
