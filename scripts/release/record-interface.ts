// Records the public interface of a release in tests/fixtures/release-VERSION/interface/. The tests in tests/released/
// then hold every later version to it. A record is made once and never changed.
//
//     npm run build && node dist/scripts/release/record-interface.js BUILT_CHECKOUT_OF_THE_RELEASE
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { format } from "prettier";
import { builtCheckout, fixtureFolderOf, listFiles } from "./checkout.js";
import { readCommands, withHiddenFlags } from "./command-interface.js";
import { toCompactYaml } from "./compact-yaml.js";
import { acceptedOptions, describeExport, LEADING_ARGUMENTS, type Library } from "./library-interface.js";
import { type CommandResult, copyInputs, observeCommand } from "./result-interface.js";
import { rollUpTypes, type RolledUpTypes } from "./roll-up-types.js";

const RUN = "--seed 1 --workers 0 --json";
const SMALL = `--live-points 50 --min-ess 100 ${RUN}`;
const AGN = "--range 0.5:8 --no-apec --statistic wstat";

/** They run in this order in one folder, so a line may use what an earlier one wrote. */
const COMMAND_LINES = [
  `sample inputs/gaussian.mjs ${SMALL} --storage csv --out nested`,
  `sample inputs/gaussian.mjs ${RUN} --no-report --live-points 50 --classic --speed 4 --out classic-steps`,
  `sample inputs/gaussian.mjs ${SMALL} --no-report --repeats 2 --out repeats`,
  `sample inputs/gaussian.mjs ${SMALL} --no-report --calibrate-steps --out calibrated-steps`,
  `sample inputs/gaussian.mjs ${SMALL} --no-report --warm-start nested --out warm`,
  `sample inputs/gaussian.mjs ${RUN} --no-report --method mcmc --steps 200 --out mcmc`,
  `sample inputs/gaussian.mjs ${RUN} --no-report --method laplace --out laplace`,
  `sample inputs/gaussian.mjs ${SMALL} --no-report --max-calls 300 --out stopped`,
  "status stopped --json",
  "resume stopped --workers 0 --no-report --json",
  "sample inputs/throws.mjs --workers 0",
  "fit inputs/no-such-file.yaml",
  `fit inputs/absorbed.yaml ${SMALL} --out absorbed`,
  `fit inputs/powerlaw.yaml ${SMALL} --no-report --out powerlaw`,
  `fit inputs/powerlaw.yaml ${RUN} --no-report --method optimize --steppar PhoIndex=1.4:1.8:4 --out best-fit`,
  "report powerlaw --simulations 199 --json",
  "compare powerlaw absorbed --no-report --json --out compared",
  `agn inputs/agn/source.pi --range 0.5:8 --no-apec ${SMALL} --out agn`,
  "eval inputs/absorbed.yaml --seed 1 --workers 0 --no-report --json",
  "prior inputs/absorbed.yaml --draws 100 --json --out prior",
  "simulate absorbed --seed 1 --json --out simulated",
  "limit inputs/agn/source.pi --model powerlaw --set PhoIndex=2 --range 0.5:8 --distance 10 --json",
  `calibrate inputs/powerlaw.yaml --runs 4 ${SMALL} --out calibration`,
  "status calibration --json",
  "rerun calibration 1 --workers 0 --no-report --json --out rerun",
  `calibrate inputs/powerlaw.yaml inputs/absorbed.yaml --runs 2 ${SMALL} --no-report --out selection`,
  `design inputs/powerlaw.yaml --runs 2 --grid exposure=5ks,9ks --interest PhoIndex=1.5: ${SMALL} --no-report --part 1/1 --out design`,
  "merge design/parts/1 --no-report --json --out merged",
  `catalogue inputs/sources.csv inputs/slopes.yaml --keep field ${SMALL} --no-report --out catalogue`,
  `survey inputs/agn.csv ${AGN} ${SMALL} --no-report --out survey`,
  "stack catalogue -2 4 2 --parameter PhoIndex --seed 1 --live-points 50 --no-report --json --out stacked",
  "background fit inputs/agn/source.pi --range 0.5:8 --no-report --json --out background",
  "background train inputs/agn/source_bkg.pi inputs/absorbed-source/background.pi --min-counts 1 --json --out template",
  `supernova examples/supernova/supernova.yaml --method laplace --steps 300 --burn-in 100 ${RUN} --no-report --out supernova`,
  "info inputs/agn/source.pi --json",
  "info inputs/absorbed-source/source.rmf --json",
  "keywords inputs/agn/source.pi --background none --json --out linked.pi",
  "models --json",
  "models powerlaw --json",
  "nh 187.28 2.05 --json",
  "slurm inputs/powerlaw.yaml --ntasks 2 --dry-run --json --out queued",
  "doctor --json",
  "completion bash",
  "completion zsh",
];

/** The words in a checkout's code that could be the name of an option. */
function optionCandidates(checkout: string): string[] {
  const folder = join(checkout, "dist/coordinator");
  const texts = listFiles(folder)
    .filter((name) => /\.(js|d\.ts)$/.test(name))
    .map((name) => readFileSync(join(folder, name), "utf8"));
  return [...new Set(texts.join("\n").match(/(?<=")[A-Za-z]\w*(?=")|\b[A-Za-z]\w*(?=\??:)/g))].sort();
}

async function recordLibrary(checkout: string, types: RolledUpTypes): Promise<object> {
  const library = (await import(pathToFileURL(join(checkout, "dist/coordinator/index.js")).href)) as Library;
  const candidates = optionCandidates(checkout);
  const exports: Record<string, object> = {};
  for (const [name, value] of Object.entries(library)) {
    const description = describeExport(value);
    const members = description.members?.filter(
      (member) => description.kind !== "class" || !types.privateMembers.has(member),
    );
    const options = name in LEADING_ARGUMENTS ? await acceptedOptions(library, name, candidates) : undefined;
    exports[name] = { ...description, members, options };
  }
  return { exports, inputTypes: types.inputs, outputTypes: types.outputs };
}

/** The variables in the table of docs/install.md. */
function documentedVariables(checkout: string): string[] {
  const section = /^## Environment$(.*?)(?=^## |(?![^]))/ms.exec(
    readFileSync(join(checkout, "docs/install.md"), "utf8"),
  )!;
  return [...new Set(section[1].match(/(?<=`)[A-Z_]+(?=`)/g))];
}

async function recordResults(checkout: string): Promise<Record<string, CommandResult>> {
  const cwd = mkdtempSync(join(tmpdir(), "rookery-interface-"));
  copyInputs(cwd);
  const results: Record<string, CommandResult> = {};
  for (const line of COMMAND_LINES) {
    const { stderr, ...result } = await observeCommand(checkout, line, cwd);
    console.error(`Exit status ${result.status}: rookery ${line}${result.status === 0 ? "" : `\n${stderr}`}`);
    // What `doctor` says below its top-level keys depends on the machine.
    const json = line.startsWith("doctor")
      ? Object.fromEntries(Object.keys(result.json!).map((key) => [key, "null"]))
      : result.json;
    results[line] = { ...result, json };
  }
  rmSync(cwd, { recursive: true });
  return results;
}

const checkout = builtCheckout(process.argv[2]);
const folder = join(fixtureFolderOf(checkout), "interface");
mkdirSync(folder, { recursive: true });

/** Writes one file of the record, unless it has been recorded already. */
async function record(name: string, makeText: () => Promise<string>): Promise<void> {
  const path = join(folder, name);
  if (existsSync(path)) console.error(`${path} is recorded already, and is kept.`);
  else writeFileSync(path, await makeText());
}

const types = rollUpTypes(checkout);
await record("index.d.ts", () => format(types.text, { parser: "typescript", printWidth: 120 }));
await record("library.yaml", async () => toCompactYaml(await recordLibrary(checkout, types), 3));
await record("commands.yaml", async () =>
  toCompactYaml(await withHiddenFlags(checkout, await readCommands(checkout)), 2),
);
await record("environment.yaml", async () => toCompactYaml(documentedVariables(checkout), 1));
await record("results.yaml", async () => toCompactYaml(await recordResults(checkout), 2));
