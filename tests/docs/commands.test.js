// The commands in the README and the docs. Those that the bundled examples can serve are run, and the rest are parsed.
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import test from "ava";
import { COMMANDS } from "../../dist/coordinator/cli/command-list.js";
import { outlineOf } from "../../dist/coordinator/cli/outline.js";
import { splitWords } from "../../dist/shared/shell.js";
import { COMMAND, launch, rookery, rookeryJson } from "../helpers/command.js";
import { DATA, folder, near, needing, PYTHON, ROOT } from "../helpers/environment.js";
import { PAGES } from "../helpers/pages.js";

/** The names by which pages speak of a user's files, and the bundled files that stand in for them. */
const STAND_INS = {
  "source.yaml": "fit.yaml",
  "sky.pi": "background.pi",
  "ccd.rmf": "source.rmf",
  "ccd.arf": "source.arf",
};
/** The others need data of another kind, a cluster, or minutes. */
const SERVED_BY_STAND_INS = /^(README|docs\/(best-fit|files|fit-file|install|report|simulation))\.md$/;
/** Their flags are those of scripts and of npm. */
const ABOUT_OTHER_PROGRAMS = /(architecture|install|kernel|performance|torus)\.md$/;

const linesOf = (page) =>
  page
    .blocks("sh")
    .flatMap((block) => block.replace(/\s*\\\n\s*/g, " ").split("\n"))
    .map((line) => line.replace(/\s+#.*/, ""));
/** What follows `rookery` in a line or a span, if that is the command. */
const argumentsOf = (code) => /^(?:(?:\w+=\S+|mpiexec -n \d+|srun|npx) )*rookery ([^|>]*)/.exec(code)?.[1];

/** A new user's clone, with `rookery` installed. Returns the folder, and a function that runs a script there. */
function workplace(t) {
  const at = folder(t);
  cpSync(join(ROOT, "examples"), at("examples"), { recursive: true });
  mkdirSync(at("bin"));
  symlinkSync(COMMAND, at("bin/rookery"));
  const PATH = [at("bin"), dirname(PYTHON), dirname(process.execPath), process.env.PATH].join(delimiter);
  const shell = async (script, env = {}) => {
    const ended = await launch("bash", ["-ec", script], { cwd: at(), env: { ...process.env, PATH, ...env } });
    t.is(ended.status, 0, `${script}\n${ended.stderr}`);
    return ended;
  };
  return { at, shell };
}

test.serial("the tutorial runs word for word, and ends as it says", async (t) => {
  const page = PAGES.find(({ path }) => path === "docs/tutorial.md");
  const { at, shell } = workplace(t);
  const { stderr } = await shell(page.blocks("sh").join("\n"), { ROOKERY_NO_REPORT: "" });
  for (const block of page.blocks("text")) t.true(stderr.includes(block.trim()), block);
  for (const path of page.spans.filter((span) => /^(quick|prior|line)\//.test(span)))
    t.true(existsSync(at("runs/tutorial", path)), path);

  const read = (path) => JSON.parse(readFileSync(at("runs/tutorial", path), "utf8"));
  const [continuum, line] = ["continuum", "line"].map((run) => read(`${run}/info/results.json`));
  near(t, line.logz - continuum.logz, Number(/raises ln Z by about (\d+)/.exec(page.prose)[1]), 2);
  t.deepEqual(line.warnings, []);
  t.is(read("compared/compare.json").best, "line");
});

for (const page of PAGES.filter(({ path }) => !/(tutorial|commands)\.md$/.test(path))) {
  const lines = linesOf(page).filter(
    (line) => line.startsWith("rookery ") && (SERVED_BY_STAND_INS.test(page.path) || line.includes(" examples/")),
  );
  if (lines.length === 0) continue;
  const needs = lines.some((line) => line.includes(".py")) ? ["numpy"] : [];
  needing(...needs).serial(`the commands of ${page.path} run`, async (t) => {
    const { at, shell } = workplace(t);
    cpSync(at("examples/absorbed-source"), at(), { recursive: true });
    for (const [name, source] of Object.entries(STAND_INS)) cpSync(at(source), at(name));
    if (lines.some((line) => /^rookery \w+ run\b/.test(line))) {
      await rookeryJson(t, ["fit", at("source.yaml"), "--live-points", 50, "--seed", 1, "--out", at("run")]);
      cpSync(at("run"), at("other-run"), { recursive: true });
    }
    for (const line of lines) {
      const input = line.split(" ")[2];
      if (input === undefined || /^(examples|runs)\//.test(input) || existsSync(at(input))) await shell(line);
    }
  });
}

needing("data").serial("the command and the fit file of docs/images.md run on a Chandra image", async (t) => {
  const page = PAGES.find(({ path }) => path === "docs/images.md");
  const { at, shell } = workplace(t);
  symlinkSync(join(DATA, "images/image2.fits"), at("image.fits"));
  symlinkSync(join(DATA, "images/psf_0.0_00_bin1.img"), at("psf.fits"));
  writeFileSync(at("source.reg"), "circle(4069.5, 4250.5, 24)\n");
  writeFileSync(at("image.yaml"), page.blocks("yaml")[0]);
  await shell(page.blocks("sh").join("\n"));
  const fitted = JSON.parse(readFileSync(at("image-run/info/results.json"), "utf8"));
  near(t, fitted.posterior.median[fitted.paramnames.indexOf("beta2d.xpos")], 136, 1);
  // The two masks are one circle, in image and in physical coordinates.
  t.is((await rookeryJson(t, ["eval", at("image.yaml")])).bins, fitted.fit.bins);
});

test.serial("the parser takes every whole command", async (t) => {
  const isWhole = (text) => / \S/.test(text) && !/[…<[]|(^| )[A-Z]+( |$|\/)/.test(text) && /\.\w|\d| --.* /.test(text);
  const given = PAGES.flatMap((page) => [
    ...linesOf(page).map(argumentsOf),
    ...page.spans.map(argumentsOf).filter((text) => text && isWhole(text)),
  ]);
  const cwd = folder(t)();
  for (const text of new Set(given.filter(Boolean))) {
    // The parser complains of unknown flags last, and of all together. So nothing is run, and nothing else is amiss.
    const { stderr } = await rookery([...splitWords("", text), "--halt"], { cwd });
    // `nh` takes what looks like a flag for a declination.
    t.regex(stderr, text.startsWith("nh ") ? /--halt/ : /^rookery: Unknown argument: halt\. /, text);
  }
});

test("every command and flag that the text mentions exists", (t) => {
  const family = (command) => [command, ...command.subcommands.flatMap(family)];
  const spellings = (commands) =>
    commands
      .flatMap(family)
      .flatMap(({ flags }) => flags.flatMap(({ name, aliases }) => [name, name.replace("--no-", "--"), ...aliases]))
      .concat("--help", "--version");
  const commands = COMMANDS.map(outlineOf);
  const unknown = [];
  for (const { path, spans } of PAGES) {
    for (const span of spans) {
      const name = /^[a-z]+/.exec(argumentsOf(span) ?? "")?.[0];
      if (!name && (!span.startsWith("--") || ABOUT_OTHER_PROGRAMS.test(path))) continue;
      const meant = commands.filter((own) => !name || [own.name, ...own.aliases].includes(name));
      const flags = span.match(/(?<=^| )--[a-zA-Z][\w-]*/g) ?? [];
      if (meant.length === 0 || flags.some((flag) => !spellings(meant).includes(flag)))
        unknown.push(`${path}: ${span}`);
    }
  }
  t.deepEqual(unknown, []);
});
