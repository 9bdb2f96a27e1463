import test from "ava";
import * as library from "../../dist/coordinator/index.js";
import { acceptedOptions, describeExport } from "../../dist/scripts/release/library-interface.js";
import { missingFrom, RELEASES } from "./releases.js";

for (const { version, read } of RELEASES) {
  const exports = Object.entries(read("interface/library.yaml").exports);

  test(`the library has every export of ${version}, with its members`, (t) => {
    for (const [name, released] of exports) {
      const current = describeExport(library[name]);
      t.is(current.kind, released.kind, name);
      t.deepEqual(missingFrom(current.members ?? [], released.members ?? []), [], name);
      if (released.extends)
        t.true(library[name].prototype instanceof (library[released.extends] ?? globalThis[released.extends]), name);
    }
  });

  test(`each function knows every option that it knew in ${version}`, async (t) => {
    for (const [name, { options }] of exports)
      if (options) t.deepEqual(missingFrom(await acceptedOptions(library, name, options), options), [], name);
  });

  test(`each error class of ${version} keeps its name`, (t) => {
    for (const [name, released] of exports) if (released.extends === "Error") t.is(new library[name]("why").name, name);
  });
}
