import test from "ava";
import { copyInputs, observeCommand, shapeLosses, shapeOf } from "../../dist/scripts/release/result-interface.js";
import { folder, ROOT } from "../helpers/environment.js";
import { missingFrom, RELEASES } from "./releases.js";

test("a lost key or a changed type is noticed at any depth, and an added key is not", (t) => {
  const released = shapeOf({ logz: 1, cells: [{ fits: 1 }, { grid: { scale: 1 } }], reason: null });
  const lossesOf = (value) => shapeLosses(released, shapeOf(value), "json");
  t.deepEqual(lossesOf({ logz: 2, cells: [{ fits: 3, grid: { scale: 2 }, added: 1 }], reason: "text" }), []);
  t.deepEqual(lossesOf({ logz: "2", cells: [{ fits: 3, grid: {} }] }), [
    'json.logz was "number", and is now "string"',
    "json.cells[].grid.scale is missing",
    "json.reason is missing",
  ]);
});

for (const { version, read } of RELEASES) {
  // One test, because a command line may use what an earlier one wrote.
  test(`command lines of ${version} keep their exit status, JSON keys, files and columns`, async (t) => {
    t.timeout(20 * 60_000);
    const cwd = folder(t)();
    copyInputs(cwd);
    const losses = [];
    for (const [line, released] of Object.entries(read("interface/results.yaml"))) {
      const current = await observeCommand(ROOT, line, cwd);
      t.is(current.status, released.status, `rookery ${line}\n${current.stderr}`);
      const lost = [
        ...(released.json ? shapeLosses(released.json, current.json, "stdout") : []),
        ...(released.contents ? shapeLosses(released.contents, current.contents, "contents") : []),
        ...missingFrom(current.files ?? [], released.files ?? []).map((name) => `${name} is not written`),
        ...(released.printsResultsFile && !current.printsResultsFile ? ["info/results.json differs from stdout"] : []),
      ];
      losses.push(...lost.map((text) => `rookery ${line}: ${text}`));
    }
    t.deepEqual(losses, []);
  });
}
