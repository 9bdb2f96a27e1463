import { createRequire } from "node:module";
import { resolve } from "node:path";
import { InputError, within } from "../errors.js";
import { sha256 } from "../protocol/codec.js";
import { readInput } from "./files.js";

/** Code never travels: each process loads it by its path, and checks it against its hash. */
export interface ComponentSource {
  readonly path: string;
  readonly sha256: string;
}

/** Node keeps a module for the life of the process, so an edit after this could not take effect. */
const loadedHashes = new Map<string, string>();

export function identifyComponent(path: string): ComponentSource {
  return within(path, () => ({ path: resolve(path), sha256: sha256(readInput(path, 2 ** 28)) }));
}

export function loadComponentModule<Definition, Made>(
  source: ComponentSource,
  make: (definition: Definition) => Made,
): Made {
  const { path, sha256: hash } = identifyComponent(source.path);
  return within(path, () => {
    if (hash !== source.sha256 || hash !== (loadedHashes.get(path) ?? hash))
      throw new InputError("it has changed since it was first loaded. Start the program again.");
    let exported: { default?: unknown };
    try {
      exported = createRequire(path)(path) as typeof exported;
    } catch (error) {
      throw new InputError(`it could not be loaded: ${String(error)}. It must be JavaScript with no top-level await.`);
    }
    loadedHashes.set(path, hash);
    return make((exported.default ?? exported) as Definition);
  });
}
