import { writeFileSync } from "node:fs";
import test from "ava";
import { evaluate, fit, InputError } from "../../../dist/coordinator/index.js";
import { near } from "../../helpers/environment.js";
import { COUNTS, cstatOf, MODEL, observation } from "../../helpers/observation.js";

const DATA_LINES = "data:\n  - file: s.pi\n";
const CLEAN_FILE = `# Spectre d'été\n${DATA_LINES}    ignore: "**-1.2 8.0-**"\nmodel: powerlaw\nparameters:\n  powerlaw.PhoIndex: uniform(-1, 5)\n  powerlaw.norm: 4e-3\n`;

async function evaluateText(t, text, options = {}) {
  const notices = [];
  const result = await evaluate(observation(t, { "fit.yaml": text })("fit.yaml"), {
    ...options,
    onNotice: (notice) => notices.push(notice.text),
  });
  return { ...result, notices: notices.join("\n") };
}

for (const [form, text] of Object.entries({
  "with a byte-order mark and CRLF": `\ufeff${CLEAN_FILE.replaceAll("\n", "\r\n")}`,
  "with CR alone": CLEAN_FILE.replaceAll("\n", "\r"),
  "in UTF-16": Buffer.from(`\ufeff${CLEAN_FILE}`, "utf16le"),
  "in big-endian UTF-16 without a mark": Buffer.from(CLEAN_FILE, "utf16le").swap16(),
  "in Latin-1": Buffer.from(CLEAN_FILE, "latin1"),
  "indented with tabs": CLEAN_FILE.replaceAll("  powerlaw", "\tpowerlaw"),
  "pasted from a web page": CLEAN_FILE.replace('"**', "“**")
    .replace('**"', "**”")
    .replace("-1,", "−1,")
    .replaceAll("  ", "\u00a0\u00a0"),
  "with ignore unquoted": CLEAN_FILE.replaceAll('"', ""),
  "with names in other cases and short forms": CLEAN_FILE.replace("powerlaw.PhoIndex", "POW.phoindex").replace(
    "uniform",
    "Uniform",
  ),
  "with empty keys": `${CLEAN_FILE}derived:\nstatistic:\n`,
})) {
  test(`a fit file ${form} gives the clean file's result`, async (t) => {
    const { statistic, parameters } = await evaluateText(t, text);
    near(t, statistic, cstatOf(COUNTS.slice(2, 14), MODEL.slice(2, 14)), 1e-4);
    t.deepEqual(parameters, { "powerlaw.PhoIndex": 2 });
  });
}

test("ties, derived values, instances across spectra and the order of parameters", async (t) => {
  const { statistic, parameters, derived, bins } = await evaluateText(
    t,
    `${DATA_LINES}  - { file: s.pi, model: "constant:c * powerlaw:hard" }
model: powerlaw:hard + powerlaw:soft
parameters:
  c.factor: uniform(1, 5)
  soft.norm: = 3 * hard.norm
  hard.norm: loguniform(1e-4, 1e-2)
  hard.PhoIndex: gaussian(2, 0.1)
  soft.PhoIndex: = hard.PhoIndex
derived:
  twice: 2 * ratio
  ratio: soft.norm / hard.norm`,
    { set: { "C.Factor": 4 } },
  );
  near(t, statistic, 2 * cstatOf(COUNTS, MODEL), 1e-3);
  t.is(bins, 40);
  t.deepEqual(Object.keys(parameters), ["c.factor", "hard.norm", "hard.PhoIndex"]);
  near(t, derived.twice, 6, 1e-12);
});

test("a parameter left out is frozen if XSPEC freezes it, else gets a prior, and the run says which", async (t) => {
  const { parameters, notices } = await evaluateText(t, `${DATA_LINES}model: ztbabs * gaussian`);
  t.deepEqual(Object.keys(parameters), ["ztbabs.nH", "gaussian.LineE", "gaussian.Sigma", "gaussian.norm"]);
  t.regex(notices, /ztbabs.Redshift is not given, so it is frozen at 0/);
  t.regex(notices, /gaussian.LineE is not given, so it has the prior uniform\(0.5, 10.5\)/);
});

test("a Gaussian prior is cut at the parameter's limit and renormalised", async (t) => {
  const { parameters } = await evaluateText(
    t,
    `${DATA_LINES}model: tbabs * powerlaw\nparameters: { nH: "gaussian(0, 1)" }`,
  );
  near(t, parameters["tbabs.nH"], 0.67448975, 1e-7);
});

const withSetting = (line) => `${DATA_LINES}model: tbabs * (powerlaw + bbody)\nparameters:\n  ${line}`;
for (const [text, message] of [
  ["", /the file is empty/],
  ["just some words", /expected "key: value" lines/],
  ["data: [\nmodel: x", /line \d .* is not valid YAML/],
  [`${DATA_LINES}model: powerlaw\nmodel: bbody`, /line 4 .*unique/],
  [`${DATA_LINES}modle: powerlaw`, /unknown key "modle". Did you mean "model"/],
  [`${DATA_LINES}    rang: [1, 2]\nmodel: powerlaw`, /data: entry 1: unknown key "rang". Did you mean "range"/],
  [`${DATA_LINES}    range: [7, 0.5]\nmodel: powerlaw`, /range: 7 to 0.5 keV is empty/],
  [`${DATA_LINES}    range: [0,5, 7]\nmodel: powerlaw`, /is not two energies/],
  [`${DATA_LINES}    background: [a, b]\nmodel: powerlaw`, /background: .*one file name/],
  ["model: powerlaw", /no spectrum is listed/],
  [DATA_LINES, /there is no model/],
  [`${DATA_LINES}model: powerlaw\nstatistic: cstatt`, /Did you mean "cstat"/],
  [`${DATA_LINES}model: powerlaw\nabundances: wlim`, /Did you mean "wilm"/],
  [withSetting("powerlaw.PhoIndx: 2"), /unknown parameter "powerlaw.PhoIndx". Did you mean "powerlaw.PhoIndex"/],
  [withSetting("norm: 2"), /could be powerlaw.norm or bbody.norm/],
  [withSetting("tbabs.nH: 1\n  TBABS.NH: 2"), /given twice/],
  [withSetting("tbabs.nH:"), /tbabs.nH: it has no value/],
  [withSetting("tbabs.nH: .nan"), /tbabs.nH/],
  [withSetting("tbabs.nH: 0,05"), /"0,05" is not one number with a point/],
  [withSetting("tbabs.nH: 3e20"), /above nH's limit.*1e22/],
  [withSetting("tbabs.nH: uniform(-1, 1)"), /nH must be at least 0/],
  [withSetting("tbabs.nH: uniform(3, 1)"), /Put the lower limit first/],
  [withSetting("tbabs.nH: loguniform(0, 1)"), /cannot start at 0/],
  [withSetting("tbabs.nH: gaussian(1, 0)"), /sigma above 0/],
  [withSetting("tbabs.nH: gaussian(-100, 1)"), /has no weight between/],
  [withSetting("tbabs.nH: unifrom(0, 1)"), /Did you mean "uniform"/],
  [withSetting("tbabs.nH: uniform(0, 1, 2)"), /wrong number of values/],
  [withSetting("bbody.kT: 0"), /kT must be above 0/],
  [withSetting("bbody.norm: = powerlaw.norm\n  powerlaw.norm: = bbody.norm"), /go in a circle/],
  [withSetting("bbody.norm: = log(powerlaw.norm)"), /ambiguous/],
  [withSetting("tbabs.nH: 1\n  bbody.kT: = -tbabs.nH"), /kT must be above 0/],
]) {
  test(`refused: ${JSON.stringify(text.split("\n").slice(-2).join("\n"))}`, async (t) => {
    const error = await t.throwsAsync(evaluateText(t, text), { instanceOf: InputError, message });
    t.regex(error.message, /fit\.yaml: /);
  });
}

test("a tie that makes a parameter impossible stops the run at that point", async (t) => {
  const at = observation(t);
  writeFileSync(at("fit.yaml"), withSetting("tbabs.nH: = powerlaw.PhoIndex"));
  await t.throwsAsync(fit(at("fit.yaml"), { seed: 1 }), {
    name: "LikelihoodError",
    message: /the tie makes tbabs.nH = -/,
  });
});
