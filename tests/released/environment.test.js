import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { INPUTS, listFiles, startCommand } from "../../dist/scripts/release/checkout.js";
import { folder, ROOT } from "../helpers/environment.js";
import { missingFrom, RELEASES } from "./releases.js";

/** Runs in a new folder, with the inputs at hand. */
async function rookeryWith(t, env, line) {
  const at = folder(t);
  const { exit } = startCommand(ROOT, `${line} --out ${at("run")}`, INPUTS, env);
  return { ...(await exit), at };
}

const AGN = "agn agn/source.pi --workers 0";

/** A command reads a variable if it refuses a bad value of that variable. */
const refusesBadValue = (line) => async (t, name) => {
  const { status, stderr } = await rookeryWith(t, { [name]: "no-such-thing" }, line);
  t.is(status, 2, stderr);
  t.regex(stderr, /no-such-thing/);
};

const CHECKS = {
  ROOKERY_KERNEL: refusesBadValue("fit powerlaw.yaml --workers 0"),
  BKGMODELDIR: refusesBadValue("background fit agn/source.pi --model pca"),
  FILENAME: refusesBadValue("agn --workers 0"),
  ELO: refusesBadValue(AGN),
  EHI: refusesBadValue(AGN),
  MODELDIR: refusesBadValue(AGN),
  WITHAPEC: refusesBadValue(AGN),
  NLIVEPOINTS: refusesBadValue(AGN),
  async ROOKERY_NO_REPORT(t, name) {
    const { status, stderr, at } = await rookeryWith(t, { [name]: "1" }, "sample gaussian.mjs --live-points 50");
    t.is(status, 0, stderr);
    t.true(existsSync(at("run/info/results.json")));
    t.false(existsSync(at("run/report.html")));
  },
  // Only an install reads CC, and an install would replace the addon that other tests are using.
  CC(t) {
    const kernel = join(ROOT, "dist/shared/kernel");
    const modules = listFiles(kernel).filter((name) => name.endsWith(".js"));
    t.true(modules.some((name) => /\benv\.CC\b/.test(readFileSync(join(kernel, name), "utf8"))));
  },
};

const variables = [...new Set(RELEASES.flatMap(({ read }) => read("interface/environment.yaml")))];

test("every released variable has a check", (t) => {
  t.deepEqual(missingFrom(Object.keys(CHECKS), variables), []);
});

for (const name of variables) test.serial(`the variable ${name} is still read`, (t) => CHECKS[name](t, name));
