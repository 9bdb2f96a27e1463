// No word of a command line is dropped, or read as something else, in silence.
import { appendFileSync, existsSync } from "node:fs";
import test from "ava";
import { COMMANDS } from "../../../dist/coordinator/cli/command-list.js";
import { parseCommandLine } from "../../../dist/coordinator/cli/parse.js";
import { calibrate, fit, NestedSampler, resume, resumeCampaign, sample } from "../../../dist/coordinator/index.js";
import { checkOptions } from "../../../dist/coordinator/options/check.js";
import { flagName, hasFlag } from "../../../dist/coordinator/options/describe.js";
import { campaignFolder, QUICK, tableText } from "../../helpers/campaign.js";
import { rookery } from "../../helpers/command.js";
import { folder, ROOT } from "../../helpers/environment.js";

/** Parses a line, and checks its options as the library would. */
async function parse(line) {
  const { command, invocation } = await parseCommandLine(COMMANDS, Array.isArray(line) ? line : line.split(" "));
  const declared = Object.entries(command.options ?? {}).filter(([name]) => name in invocation.options);
  const options = checkOptions(Object.fromEntries(declared), invocation.options);
  return { ...invocation, options, said: invocation.notices.map(({ text }) => text).join("\n") };
}

/** Each flag once, with the words of the first command that has it. */
const FLAGS = new Map(
  COMMANDS.flatMap((command) => [[[], command], ...(command.subcommands ?? []).map((sub) => [[command.usage], sub])])
    .flatMap(([parent, { usage, options, flags, arguments: args = {} }]) =>
      Object.entries({ ...options, ...flags })
        .filter(([, declared]) => hasFlag(declared))
        .map(([name, { type }]) => [
          `${name} ${type.flagSyntax.kind}`,
          { words: [...parent, usage.split(" ")[0], ...Object.keys(args)], name, kind: type.flagSyntax.kind },
        ]),
    )
    .reverse(),
);

test("every switch reads yes and no, refuses other words, and warns if it is given both ways", async (t) => {
  for (const { words, name } of [...FLAGS.values()].filter(({ kind }) => kind === "switch")) {
    const flag = `--${flagName(name)}`;
    const valueOf = async (...given) => {
      const { options, flags, said } = await parse([...words, ...given]);
      return { value: { ...options, ...flags }[name], isWarned: /Only the last counts/.test(said) };
    };
    t.deepEqual(await valueOf(`${flag}=Yes`), { value: true, isWarned: false }, flag);
    t.deepEqual(await valueOf(flag, `${flag}=0`), { value: false, isWarned: true }, flag);
    await t.throwsAsync(valueOf(`${flag}=banana`), { message: /is "banana", but must be true or false/ }, flag);
  }
});

test("every flag of one value warns if it is given two", async (t) => {
  const singles = [...FLAGS.values()].filter(({ kind }) => kind === "single");
  for (const words of new Set(singles.map((single) => single.words.join(" ")))) {
    const flags = singles.flatMap((single) => (single.words.join(" ") === words ? `--${flagName(single.name)}` : []));
    const line = [...words.split(" "), ...flags.flatMap((flag) => [flag, "1", flag, "2"])];
    const said = (await parseCommandLine(COMMANDS, line)).invocation.notices.map(({ text }) => text);
    for (const flag of flags) t.true(said.includes(`${flag} is given as "1" and as "2". Only the last counts.`), flag);
  }
});

for (const [line, said] of [
  ["fit a.pi --set nH=1 --set norm=2 --set nH=3", /--set is given as "nH=1" and as "nH=3"/],
  ["fit a.pi --max-calls 10 --max-ncalls 20", /--max-calls is given as "10" and as "20"/],
  ["calibrate a.yaml --truth best --truth nH=1 --truth prior", /--truth is given as "best" and as "prior"/],
  ["sample a.mjs --problem b.mjs", /--problem is not a flag of this command.* works on a.mjs/],
  [["fit", "a.yaml", "--out", ""], /--out is given an empty value/],
  ["eval a.yaml --seed 1 --workers 4", /--seed has no effect.*\n--workers has no effect/],
  ["nh a.pi --overwrite", /--overwrite has no effect without --write/],
  ["slurm fit a.yaml --workers 3 --ntasks 8", /--workers has no effect with --ntasks/],
  ["fit a.pi --seed 1 --seed 1 --flux 0.5:2 --flux 2:8 --set nH=1 --set norm=1 --overwrite false", /^$/],
  ["eval a.yaml --workers 0 --no-report", /^$/],
  ["nh 12:29:06.7 -02:03:09", /^$/],
]) {
  test(`rookery ${line} says ${said}`, async (t) => t.regex((await parse(line)).said, said));
}

for (const [line, message] of [
  ["nh 187.3 --jsno", /Unknown argument: --jsno/],
  ["nh --ra 187.3 --dec 2.05", /Unknown argument: --ra, --dec/],
  ["fit a.pi -- b.pi", /"b.pi" comes after "--"/],
  ["sample a.mjs b.mjs", /Unknown (argument|command): b.mjs/],
  ["status a b", /Unknown (argument|command): b/],
  ["models tbabs apec", /Unknown (argument|command): apec/],
  ["calibrate a.yaml --resume subfolder", /--resume is "subfolder"/],
]) {
  test(`rookery ${line} is refused`, (t) => t.throwsAsync(parse(line), { name: "InputError", message }));
}

test("a campaign takes a run's --resume resume", async (t) => {
  for (const line of ["calibrate a.yaml --resume resume", "slurm design --resume=resume a.yaml"])
    t.like(await parse(line), { args: ["a.yaml"], options: { resume: true } });
});

test("of one parameter under two spellings the last counts, and both warnings reach the user", async (t) => {
  const settings = ["PhoIndex=1", "pow.PhoIndex=2", "PhoIndex=2.5"].flatMap((word) => ["--set", word]);
  const { stdout, stderr } = await rookery(["eval", "powerlaw.yaml", ...settings, "--json"], {
    cwd: campaignFolder(t)(),
  });
  t.is(JSON.parse(stdout).parameters["powerlaw.PhoIndex"], 2.5);
  t.regex(stderr, /Warning: --set is given as "PhoIndex=1" and as[^]*Warning: --set has no effect for "pow.PhoIndex"/);
});

const PROBLEM = { paramNames: ["x"], logLikelihood: ([x]) => -50 * (x - 0.5) ** 2 };

async function warningsOf(call) {
  const warnings = [];
  await call({ workers: 0, report: false, onNotice: ({ level, text }) => level === "warning" && warnings.push(text) });
  return warnings.join("\n");
}

test("a resume that asks for less than the run has done gets a warning", async (t) => {
  const at = folder(t);
  await sample(PROBLEM, { ...QUICK, livePoints: 60, out: at("nested"), report: false });
  await sample(PROBLEM, { method: "mcmc", steps: 50, seed: 1, out: at("mcmc"), report: false });
  const resumed = (run, goal) => warningsOf((options) => resume(at(run), { ...options, ...goal, problem: PROBLEM }));
  t.regex(await resumed("nested", { livePoints: 40 }), /--live-points .* asks for less than before/);
  t.regex(await resumed("mcmc", { steps: 20 }), /--steps is 20, but the run has taken 50 steps/);
});

test("a resume of a fit, or of a campaign of spectra, warns that it has no use for a problem", async (t) => {
  const at = folder(t);
  const spectrum = `${ROOT}/examples/absorbed-source/source.pi`;
  const settings = { model: "powerlaw", range: [2, 7], seed: 1, workers: 0, report: false };
  await fit(spectrum, { ...settings, method: "optimize", out: at("fit") });
  await calibrate(spectrum, { ...settings, livePoints: 40, truth: "best", runs: 1, out: at("campaign") });
  for (const [run, goOn] of Object.entries({ fit: resume, campaign: resumeCampaign }))
    t.regex(await warningsOf((options) => goOn(at(run), { ...options, problem: PROBLEM })), /"problem" has no effect/);
});

test("a sampler class warns of a method that it replaces", async (t) => {
  const sampler = new NestedSampler(PROBLEM, { method: "mcmc", livePoints: 40, seed: 1 });
  t.regex(await warningsOf((options) => sampler.run(options)), /"method" has no effect on this class/);
});

test("ROOKERY_NO_REPORT=0 does not turn the report off", async (t) => {
  const at = folder(t, { "p.mjs": `export default { paramNames: ["x"], logLikelihood: ${PROBLEM.logLikelihood} };` });
  const env = { ...process.env, ROOKERY_NO_REPORT: "0" };
  await rookery(["sample", "p.mjs", "--method", "optimize", "--workers", 0, "--out", "run"], { cwd: at(), env });
  t.true(existsSync(at("run/report.html")));
});

test("a campaign resumes with its truths in any order, and tells of other bands and of edits", async (t) => {
  const at = campaignFolder(t);
  const run = (more) => calibrate(at("powerlaw.yaml"), { ...QUICK, runs: 1, report: false, out: at("c"), ...more });
  await run({ truthValues: { PhoIndex: 2, norm: 0.01 } });
  const table = tableText(at("c"));
  const again = { truthValues: { norm: 0.01, PhoIndex: 2 }, resume: true };
  await run(again);
  await t.throwsAsync(run({ ...again, flux: "2:8" }), {
    message: /the flux was \[\[0.5,10.5\]\], and is now \[\[2,8\]\]/,
  });
  const resumed = () => warningsOf((options) => resumeCampaign(at("c"), options));
  t.is(await resumed(), "");
  appendFileSync(at("powerlaw.yaml"), "\n");
  t.regex(await resumed(), /powerlaw.yaml has been edited since .* the edit has no effect/);
  t.is(tableText(at("c")), table);
});

test("a truth that the grid replaces gets a warning", async (t) => {
  const at = campaignFolder(t);
  const options = { ...QUICK, runs: 1, out: at("c"), truthValues: { PhoIndex: 2 }, grid: ["PhoIndex=1"] };
  t.regex(
    await warningsOf((more) => calibrate(at("powerlaw.yaml"), { ...options, ...more })),
    /--truth has no effect for "PhoIndex", which --grid sets/,
  );
});
