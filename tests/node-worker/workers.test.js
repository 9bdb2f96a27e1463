import { existsSync, readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import test from "ava";
import { sample } from "../../dist/coordinator/index.js";
import { digest, isRunning, launch, PROCESS_LIMIT_S, rookery, rookeryJson, until } from "../helpers/command.js";
import { EXAMPLE, folder, needing, ROOT } from "../helpers/environment.js";

/** A problem module that draws random numbers itself, prints, and takes an uneven time. `extra` runs at each call. */
const problem = (extra = "") => `import { existsSync, writeFileSync } from "node:fs";
const here = (name) => new URL(name, import.meta.url);
let calls = 0;
export default {
  paramNames: ["x", "y", "phase"], wrapped: ["phase"],
  gradient: ([x, y, phase]) => [0.5 - x, 0.5 - y, -Math.sin(2 * Math.PI * phase)],
  async logLikelihood([x, y, phase]) {
    if (++calls === 1) console.log("hello from the likelihood");
    if (Math.random() < 0.001) await new Promise((resolve) => setTimeout(resolve, 3));
    ${extra}
    return -200 * ((x - 0.5) ** 2 + (y - 0.5) ** 2) + 5 * Math.cos(2 * Math.PI * phase);
  },
};`;

/** The distinct digests of one run on each of these numbers of workers. */
async function digestsOver(t, args, counts) {
  const at = folder(t);
  const digests = [];
  for (const workers of counts) {
    await rookeryJson(t, [...args, "--seed", 1, "--workers", workers, "--out", at(`run${workers}`)]);
    digests.push(digest(at(`run${workers}`)));
    t.is(JSON.parse(readFileSync(at(`run${workers}/info/timing.json`), "utf8")).workers > 0, workers > 0);
  }
  return new Set(digests);
}

test("0, 1 and 4 workers give the same bytes for a spectrum", async (t) => {
  t.is((await digestsOver(t, ["fit", EXAMPLE], [0, 1, 4])).size, 1);
});

for (const flags of [
  "--live-points 50 --dlogz 0.2 --min-ess 1500",
  "--live-points 100 --speed 6 --region-filter",
  "--live-points 50 --step-sampler hamiltonian --speed 3",
  "--method mcmc --steps 100",
  "--method laplace",
]) {
  test(`0 and 3 workers give the same bytes with ${flags}`, async (t) => {
    t.is(
      (await digestsOver(t, ["sample", folder(t, { "p.mjs": problem() })("p.mjs"), ...flags.split(" ")], [0, 3])).size,
      1,
    );
  });
}

test("a worker that dies mid-run changes nothing", async (t) => {
  const die = `if (process.argv[2]?.startsWith("worker-") && calls === 200 && !existsSync(here("died"))) { writeFileSync(here("died"), "", { flag: "wx" }); process.kill(process.pid, "SIGKILL"); }`;
  const at = folder(t, { "p.mjs": problem(`try { ${die} } catch {}`) });
  t.is((await digestsOver(t, ["sample", at("p.mjs")], [0, 3])).size, 1);
  t.true(existsSync(at("died")));
});

test("workers that keep dying are replaced", async (t) => {
  const at = folder(t, {
    "p.mjs": problem(
      'if (calls === 2500 && process.argv[2].startsWith("worker-")) { writeFileSync(here("died"), ""); process.exit(7); }',
    ),
  });
  t.is((await digestsOver(t, ["sample", at("p.mjs")], [0, 1])).size, 1);
  t.true(existsSync(at("died")));
});

for (const flags of [[], ["--speed", 5]]) {
  test(`a fault names the same point on any number of workers ${flags.join(" ")}`, async (t) => {
    const at = folder(t, { "p.mjs": problem("if (Math.hypot(x - 0.5, y - 0.5) < 0.004) return NaN;") });
    const messages = new Set();
    for (const workers of [0, 3]) {
      const { status, stderr } = await rookery([
        "sample",
        at("p.mjs"),
        ...flags,
        "--seed",
        1,
        "--workers",
        workers,
        "--out",
        at(`run${workers}`),
      ]);
      t.is(status, 1);
      messages.add(
        /The likelihood failed at x = 0\.\d+, y = 0\.\d+, phase = [\d.e-]+: it returned NaN/.exec(stderr)[0],
      );
      t.true(existsSync(at(`run${workers}/results/points.hdf5`)) && existsSync(at(`run${workers}/results/journal`)));
    }
    t.is(messages.size, 1);
  });
}

const pidsIn = (at) => readdirSync(at()).flatMap((name) => /^pid-(\d+)/.exec(name)?.[1] ?? []);

for (const signal of ["SIGKILL", "SIGTERM"]) {
  needing("/bin/ps")(
    `no worker outlives a coordinator that gets ${signal}, even in an endless likelihood`,
    async (t) => {
      const at = folder(t, {
        "p.mjs": problem(
          `writeFileSync(here("pid-" + process.pid), "");
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${1000 * PROCESS_LIMIT_S});`,
        ),
      });
      const running = rookery(["sample", at("p.mjs"), "--workers", 2, "--out", at("run")]);
      await until(() => pidsIn(at).length === 2, "both workers are busy");
      t.true(pidsIn(at).every(isRunning));
      running.child.kill(signal);
      await until(() => !pidsIn(at).some(isRunning), "the workers have ended");
      await running;
    },
  );
}

needing("/bin/ps")("the library leaves no worker behind", async (t) => {
  const at = folder(t, {
    "p.mjs": problem('if (calls === 1) writeFileSync(here("pid-" + process.pid), "");').replace(
      /console.log\(.*?\)/,
      "",
    ),
  });
  await sample(at("p.mjs"), { workers: 2, seed: 1 });
  t.true(pidsIn(at).length > 0);
  t.false(pidsIn(at).some(isRunning));
});

test("left automatic, a slow run takes on workers if it has the cores, and gives the same bytes", async (t) => {
  // The coordinator's own calls are slow until a worker has made one, so the run cannot end before workers join.
  // On one core none will, and only the first calls are slow.
  const hasCores = availableParallelism() > 1;
  const wait = `if (process.argv[2].startsWith("worker-")) {
      if (calls === 1) writeFileSync(here("joined"), "");
    } else if (process.env.SLOW && calls < ${hasCores ? Infinity : 15} && !existsSync(here("joined"))) {
      await new Promise((resolve) => setTimeout(resolve, 200));
    }`;
  const at = folder(t, { "p.mjs": problem(wait) });
  const line = ["sample", at("p.mjs"), "--seed", 1];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  await rookeryJson(t, [...line, "--out", at("auto")], { env: { ...process.env, SLOW: "1" } });
  t.is(JSON.parse(readFileSync(at("auto/info/timing.json"), "utf8")).workers > 0, hasCores);
  t.is(digest(at("auto")), digest(at("alone")));
});

test("a program that collects its garbage straight after a run on workers still exits", async (t) => {
  const [library, problem] = ["dist/coordinator/index.js", "examples/problems/straight-line.mjs"].map((path) =>
    JSON.stringify(join(ROOT, path)),
  );
  const code = `const { sample } = await import(${library});
await sample(${problem}, { workers: 1, seed: 1, livePoints: 30, minEss: 10 });
gc(); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500); gc();`;
  t.like(await launch(process.execPath, ["--expose-gc", "--input-type=module", "-e", code]), {
    status: 0,
  });
});
