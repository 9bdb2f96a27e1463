// A program: prints, for each instruction set of the addon at the given path, the primitives whose results differ from
// WebAssembly's. The build runs this program as a separate process, which a miscompiled addon may crash without harm.
import { loadAddon } from "./addon.js";
import { differingPrimitives } from "./self-check.js";

const ROUNDS = 24;

const sets = Object.entries(loadAddon(process.argv[2]));
const differingBySet = sets.map(([set, primitives]) => [set, differingPrimitives(primitives, ROUNDS)]);
console.log(JSON.stringify(Object.fromEntries(differingBySet)));
