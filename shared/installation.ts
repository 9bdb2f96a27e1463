/**
 * A file of the installed package, by its path under dist/. This module is always one folder below dist/, whether
 * as dist/shared/installation.js or bundled into dist/bin/, so all paths to installed files are made here.
 */
export function installedFile(path: string): URL {
  return new URL(`../${path}`, import.meta.url);
}
