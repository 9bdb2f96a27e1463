// A program: prints, for each set of the addon at the given path, the primitives that do not give WebAssembly's bits.
// The build runs it as a process of its own, which a miscompiled addon may crash without harm.
import { loadAddon } from "./addon.js";
import { differingPrimitives } from "./self-check.js";

const ROUNDS = 24;

const sets = Object.entries(loadAddon(process.argv[2]));
console.log(JSON.stringify(Object.fromEntries(sets.map(([set, own]) => [set, differingPrimitives(own, ROUNDS)]))));
