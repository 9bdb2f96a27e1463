// One declaration gives an option's flag, check and default, so the library and the command agree on all of them.
import { readFileSync } from "node:fs";
import test from "ava";
import fc from "fast-check";
import { COMMANDS } from "../../../dist/coordinator/cli/command-list.js";
import { parseCommandLine } from "../../../dist/coordinator/cli/parse.js";
import * as rookery from "../../../dist/coordinator/index.js";
import { checkOptions } from "../../../dist/coordinator/options/check.js";
import { option, withDefaults } from "../../../dist/coordinator/options/declaration.js";
import { docCommentOf, flagName, hasFlag } from "../../../dist/coordinator/options/describe.js";
import { wholeNumber } from "../../../dist/coordinator/options/value-types.js";
import { RUN_OPTIONS } from "../../../dist/coordinator/run/options.js";
import { settingsFor } from "../../../dist/coordinator/run/settings.js";
import { folder } from "../../helpers/environment.js";

const { InputError } = rookery;
const PROBLEM = { paramNames: ["x"], logLikelihood: ([x]) => -50 * (x - 0.5) ** 2 };

const withSubcommands = (commands, path = []) =>
  commands.flatMap((command) => {
    const words = [...path, command.usage.split(" ")[0]];
    return [{ words, command }, ...withSubcommands(command.subcommands ?? [], words)];
  });
const EVERY_COMMAND = withSubcommands(COMMANDS);

const optionsFromFlags = async (...words) => (await parseCommandLine(COMMANDS, words)).invocation.options;

test('overwrite: "false" is refused, and the run that is there is kept', async (t) => {
  const out = folder(t)("run");
  await rookery.sample(PROBLEM, { out, seed: 1, livePoints: 50 });
  const before = readFileSync(`${out}/info/results.json`, "utf8");
  await t.throwsAsync(rookery.sample(PROBLEM, { out, seed: 2, overwrite: "false" }), {
    instanceOf: InputError,
    message: '--overwrite is "false", but must be true or false.',
  });
  t.is(readFileSync(`${out}/info/results.json`, "utf8"), before);
});

/** Each function that takes options, called on inputs that do not exist: only a check of the options can come first. */
const CALLS = {
  sample: (options) => rookery.sample("absent.mjs", options),
  fit: (options) => rookery.fit("absent.yaml", options),
  evaluate: (options) => rookery.evaluate("absent.yaml", options),
  resume: (options) => rookery.resume("absent", options),
  report: (options) => rookery.report("absent", options),
  priorCheck: (options) => rookery.priorCheck("absent.yaml", options),
  simulate: (options) => rookery.simulate("absent.yaml", options),
  upperLimit: (options) => rookery.upperLimit("absent.yaml", options),
  setKeywords: (options) => rookery.setKeywords("absent.pi", options),
  calibrate: (options) => rookery.calibrate("absent.yaml", options),
  calibrateSelection: (options) => rookery.calibrateSelection("absent.yaml", "absent.yaml", options),
  catalogue: (options) => rookery.catalogue("absent.csv", "absent.yaml", options),
  resumeCampaign: (options) => rookery.resumeCampaign("absent", options),
  mergeCampaign: (options) => rookery.mergeCampaign("absent", options),
  rerun: (options) => rookery.rerun("absent", 1, options),
  compare: (options) => rookery.compare(["absent", "absent"], options),
  stack: (options) => rookery.stack("absent.txt", options),
  agn: (options) => rookery.agn("absent.pi", options),
  agnSurvey: (options) => rookery.agnSurvey("absent.csv", options),
  fitBackground: (options) => rookery.fitBackground("absent.pi", options),
  trainBackground: (options) => rookery.trainBackground(["absent.pi"], options),
  supernova: (options) => rookery.supernova("absent.yaml", options),
  measureEpochs: (options) => rookery.measureEpochs("absent.yaml", options),
  fitPowerLaw: (options) => rookery.fitPowerLaw([], options),
  csmDensity: (options) => rookery.csmDensity([], options),
  fitMassLoss: (options) => rookery.fitMassLoss([], options),
  distanceFromRedshift: (options) => rookery.distanceFromRedshift(0.01, options),
  predictionBand: (options) => rookery.predictionBand([], [], () => 0, options),
};

const OPTION_NAMES = [
  ...new Set(EVERY_COMMAND.flatMap(({ command }) => Object.keys(command.options ?? {}))),
  "weights",
  "logX",
  "exp",
  "H0",
];

for (const [name, call] of Object.entries(CALLS)) {
  test(`${name} refuses an unknown option, and a value of the wrong type for each option that it has`, async (t) => {
    await t.throwsAsync(call({ noSuchOption: 1 }), {
      instanceOf: InputError,
      message: /Unknown option "noSuchOption"/,
    });
    await t.throwsAsync(call("fast"), { instanceOf: InputError, message: /options must be an object/ });
    let declaredCount = 0;
    for (const optionName of OPTION_NAMES) {
      const { message } = await t.throwsAsync(
        call({ [optionName]: Symbol("junk") }),
        { instanceOf: InputError },
        optionName,
      );
      t.true(message.includes(optionName), `${optionName}: ${message}`);
      if (!message.startsWith("Unknown option")) declaredCount++;
    }
    t.true(declaredCount > 0);
  });
}

test("every declaration has help, a default that passes its own check, and words for a computed default", (t) => {
  for (const { words, command } of EVERY_COMMAND) {
    for (const [name, declared] of Object.entries({ ...command.options, ...command.flags })) {
      const where = `${words.join(" ")}: ${name}`;
      t.regex(declared.help, /^[ -~]*[^.]$/, where);
      if (typeof declared.default === "function") t.truthy(declared.defaultText, where);
      else if (declared.default !== undefined)
        t.is(declared.type.check(declared.default, name), declared.default, where);
    }
  }
});

test("every switch and every flag with a constant default reaches the library under its option's name", async (t) => {
  for (const { words, command } of EVERY_COMMAND) {
    const args = Object.keys(command.arguments ?? {}).map(() => "input");
    const flagged = Object.entries(command.options ?? {}).filter(([, declared]) => hasFlag(declared));
    const expected = {};
    const flags = [];
    for (const [name, declared] of flagged) {
      if (declared.type.flagSyntax.kind === "switch") {
        expected[name] = !declared.default;
        flags.push(`--${declared.default ? "no-" : ""}${flagName(name)}`);
      } else if (["number", "string"].includes(typeof declared.default)) {
        expected[name] = declared.default;
        flags.push(`--${flagName(name)}`, String(declared.default));
      }
    }
    if (flags.length > 0) t.like(await optionsFromFlags(...words, ...args, ...flags), expected, words.join(" "));
  }
});

test("a whole number is accepted or refused alike as a flag and as an option", async (t) => {
  const outcome = (options) => {
    try {
      return checkOptions(RUN_OPTIONS, options);
    } catch (error) {
      return error.message;
    }
  };
  const names = fc.constantFrom("seed", "livePoints", "walkers", "workers", "maxCalls", "repeats", "minEss", "speed");
  const values = fc.oneof(fc.integer({ min: -5, max: 2000 }), fc.double({ min: -1e7, max: 1e7, noNaN: true }));
  const property = fc.asyncProperty(names, values, async (name, signed) => {
    const value = signed + 0;
    const fromFlag = await optionsFromFlags("sample", "p.mjs", `--${flagName(name)}=${value}`);
    t.deepEqual(outcome(fromFlag), outcome({ [name]: value }));
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test("the documented defaults of walkers and live points are the real ones", (t) => {
  t.regex(
    docCommentOf(RUN_OPTIONS.walkers),
    /Default: 4 per parameter, rounded up to a multiple of 16, and at least 32\.$/,
  );
  t.regex(docCommentOf(RUN_OPTIONS.livePoints), /Default: 400, or 3 \(d \+ 1\) for d parameters if that is more\.$/);
  const settings = (dimensions, method) => settingsFor({ method }, { paramNames: Array(dimensions).fill("x") });
  t.deepEqual(
    [1, 8, 9, 12, 13, 50].map((dimensions) => settings(dimensions, "mcmc").walkers),
    [32, 32, 48, 48, 64, 208],
  );
  t.deepEqual(
    [1, 132, 133].map((dimensions) => settings(dimensions, "nested").livePoints),
    [400, 400, 402],
  );
});

test("null and undefined mean that an option is not given", (t) => {
  t.deepEqual(checkOptions(RUN_OPTIONS, { seed: null, out: undefined, classic: false }), { classic: false });
});

test("an inherited option is checked and used like any other", (t) => {
  t.deepEqual(checkOptions(RUN_OPTIONS, Object.create({ seed: 3 })), { seed: 3 });
  t.throws(() => checkOptions(RUN_OPTIONS, Object.create({ seed: "3" })), { instanceOf: InputError });
});

test("a flag that takes a value has no negated form", async (t) => {
  await t.throwsAsync(optionsFromFlags("sample", "p.mjs", "--no-resume"), { message: /--resume takes a value/ });
});

test("one new declaration gives a flag, a check, a default and a doc comment", async (t) => {
  const options = { burnSteps: option(wholeNumber(1, 9), { help: "Steps to burn", default: 3 }) };
  const command = { usage: "demo", summary: "A demonstration", options, run() {} };
  const { invocation } = await parseCommandLine([command], ["demo", "--burn-steps", "5"]);
  t.deepEqual(checkOptions(options, invocation.options), { burnSteps: 5 });
  t.throws(() => checkOptions(options, { burnSteps: "5" }), {
    message: '--burn-steps (burnSteps) is "5", but must be a whole number from 1 to 9.',
  });
  t.deepEqual(withDefaults(options, {}), { burnSteps: 3 });
  t.is(docCommentOf(options.burnSteps), "Steps to burn. Default: 3.");
});
