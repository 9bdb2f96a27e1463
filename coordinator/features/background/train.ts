// A template from a user's own background spectra.
import { join } from "node:path";
import { InputError } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { sum } from "../../../shared/numerics/arrays.js";
import { formatCount, plural } from "../../../shared/text.js";
import { trainPca } from "../../../shared/xray/backgrounds/pca.js";
import type { Named } from "../../../shared/xray/data/observation.js";
import { type Pha, readPha } from "../../../shared/xray/ogip/pha.js";
import { channelCountOf, formatTemplate, templateNames } from "../../input/background-templates.js";
import { readNamed } from "../../input/named-files.js";
import { claimFiles } from "../../input/output-paths.js";
import { replaceText } from "../../store/atomic.js";
import { TRAIN_OPTIONS, type TrainOptions } from "./options.js";
import type { Training } from "./results.js";

/** With fewer counts in a channel, the components are mostly noise. */
const COUNTS_PER_CHANNEL = 10;
/** The cost of the decomposition grows as the cube of this. */
const MAX_STACKS = 400;

function checkAlike(pha: Named<Pha>, first: Named<Pha>): void {
  if (pha.channels.length !== channelCountOf(pha))
    throw new InputError(
      `${pha.file} lists ${pha.channels.length} of its detector's ${channelCountOf(pha)} channels. Give whole spectra.`,
    );
  if (templateNames(pha)[0] !== templateNames(first)[0])
    throw new InputError(
      `${first.file} is for ${templateNames(first)[0]}, and ${pha.file} for ${templateNames(pha)[0]}. Train each detector alone.`,
    );
  const bad = pha.counts.findIndex((own) => !(own >= 0 && own < Infinity));
  if (bad >= 0 || pha.isNet)
    throw new InputError(
      `${pha.file} ${bad >= 0 ? `has ${pha.counts[bad]} counts in channel ${pha.channels[bad]}` : "holds net counts"}. Leave it out.`,
    );
}

/** From the faintest up, each stack takes spectra until it has enough. What is left joins the last. */
function stacked(
  spectra: readonly Float64Array[],
  totalOf: (own: Float64Array) => number,
  least: number,
): Float64Array[] {
  const stacks: Float64Array[] = [];
  const join = (a: Float64Array | undefined, b: Float64Array): Float64Array => b.map((own, c) => own + (a?.[c] ?? 0));
  let open: Float64Array | undefined;
  for (const own of spectra.toSorted((a, b) => totalOf(a) - totalOf(b))) {
    open = join(open, own);
    if (totalOf(open) < least) continue;
    stacks.push(open);
    open = undefined;
  }
  return open ? [...stacks.slice(0, -1), join(stacks.at(-1), open)] : stacks;
}

export function trainTemplate(files: readonly string[], options: TrainOptions, notices: Notices): Training {
  if (files.length < 2)
    throw new InputError(
      `there is ${plural(files.length, "spectrum")}, but a template takes two or more. For one, use the model auto.`,
    );
  const most = options.components ?? TRAIN_OPTIONS.components.default;
  const spectra = files.map((name) =>
    readNamed(name, (hdus, choice) => readPha(hdus, { ...choice, role: "background" })),
  );
  const [first] = spectra;
  for (const own of spectra) checkAlike(own, first);
  const all = first.counts.map((_, c) => sum(spectra.map(({ counts }) => counts[c])));
  const given = options.channels?.split(":").map((own) => first.channels.indexOf(Number(own)));
  if (given && !(given.length === 2 && given[0] >= 0 && given[1] > given[0]))
    throw new InputError(
      `--channels is "${options.channels}", but must be FIRST:LAST, within ${first.channels[0]}:${first.channels.at(-1)}.`,
    );
  const [ilo, last] = given ?? [all.findIndex((own) => own > 0), all.findLastIndex((own) => own > 0)];
  const totalOf = (counts: Float64Array): number => sum(counts.subarray(ilo, last + 1));
  if (!(totalOf(all) > 0 && last > ilo))
    throw new InputError("the spectra have no counts in those channels. Give others.");

  const wanted = COUNTS_PER_CHANNEL * (last + 1 - ilo);
  const faintest = Math.min(...spectra.map(({ counts }) => totalOf(counts) || Infinity));
  const least =
    options.minCounts === undefined
      ? Math.min(wanted, spectra.length > most + 1 ? totalOf(all) / (2 * most + 2) : faintest)
      : options.minCounts;
  const stacks = stacked(
    spectra.map(({ counts }) => counts),
    totalOf,
    spectra.length > MAX_STACKS ? Math.max(least, totalOf(all) / MAX_STACKS) : least,
  );
  const template = trainPca(stacks, ilo, last + 1, most);
  const typical = stacks.map(totalOf).sort((a, b) => a - b)[stacks.length >> 1];
  if (typical < wanted)
    notices.warn(
      `The spectra have about ${formatCount(typical)} counts each, even summed, so the template carries their noise. It takes ${formatCount(wanted)}; or use the model auto.`,
    );
  const { out = "." } = options;
  const file = /\.json$/i.test(out) ? out : join(out, templateNames(first)[0]);
  claimFiles([file], files, options.overwrite);
  replaceText(file, formatTemplate(template, first));
  return {
    file,
    spectra: files.length,
    stacks: stacks.length,
    components: template.components.length,
    channels: [first.channels[ilo], first.channels[last]],
  };
}
