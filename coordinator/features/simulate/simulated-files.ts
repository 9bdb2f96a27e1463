// The names, headers and fit files of simulated spectra.
import { readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { stringify } from "yaml";
import { InputError } from "../../../shared/errors.js";
import { fitsInHeader } from "../../../shared/fits/write.js";
import { VERSION } from "../../../shared/version.js";
import type { Observation } from "../../../shared/xray/data/observation.js";
import type { FitFile } from "../../../shared/xray/fit-file.js";
import { phaFile } from "../../../shared/xray/ogip/write-pha.js";
import type { Expectation } from "../../../shared/xray/simulation/fake-spectrum.js";
import { locateEntry, splitChoice } from "../../input/named-files.js";
import { claimFiles, nameFrom } from "../../input/output-paths.js";
import { replaceText } from "../../store/atomic.js";
import type { SimulateOptions } from "./options.js";

const FILE_ENDING = /\.(pi|pha|fak|fits)$/i;

interface Request extends Pick<SimulateOptions, "overwrite" | "noise"> {
  readonly out: string;
  readonly count: number;
  readonly seed: number;
  readonly file: FitFile;
  /** Of the fit file, if there was one. */
  readonly path?: string;
  readonly observations: readonly Observation[];
  readonly parameters: Readonly<Record<string, number>>;
}

type Names = { source: string; background?: string };

/** Making one checks that nothing would be lost. */
export class SimulatedFiles {
  readonly fitFiles: readonly string[];
  private readonly folder: string;
  private readonly names: readonly (readonly Names[])[];
  /** RESPFILE and ANCRFILE of each spectrum. */
  private readonly responses: readonly (readonly string[])[];

  constructor(private readonly request: Request) {
    const { out, count, observations } = request;
    const ending = FILE_ENDING.exec(out)?.[0];
    if (ending && observations.length > 1)
      throw new InputError(`--out names one file, but there are ${observations.length} spectra. Name a folder.`);
    this.folder = ending ? dirname(out) : out;
    const numbers = Array.from({ length: count }, (_, index) =>
      count > 1 ? `_${String(index + 1).padStart(String(count).length, "0")}` : "",
    );
    this.names = numbers.map((number) =>
      observations.map(({ background }, i) => {
        const stem =
          (ending ? out.slice(0, -ending.length) : join(out, `spectrum${observations.length > 1 ? i + 1 : ""}`)) +
          number;
        if (background && !fitsInHeader(basename(stem)))
          throw new InputError(`a FITS header cannot hold the name ${basename(out)}. Choose an --out in plain ASCII.`);
        return { source: stem + (ending ?? ".pi"), background: background && `${stem}_bkg${ending ?? ".pi"}` };
      }),
    );
    this.fitFiles = ending ? [] : numbers.map((number) => join(out, `fit${number}.yaml`));

    // A response whose path no header can hold is copied.
    const copies = new Map<string, string>();
    this.responses = observations.map((observation, i) =>
      (["rmf", "arf"] as const).map((key) => {
        const file = observation[key]?.file;
        if (!file || fitsInHeader(nameFrom(this.folder, file))) return file ? nameFrom(this.folder, file) : "none";
        const [{ path }, name] = [splitChoice(file), `response${i + 1}.${key}`];
        copies.set(join(this.folder, name), path);
        return name + file.slice(path.length);
      }),
    );
    const inputs = observations.flatMap(({ source, background, rmf, arf }) =>
      [source, background, rmf, arf].flatMap((own) => own?.file ?? []),
    );
    const spectra = this.names.flat().flatMap(({ source, background }) => [source, background ?? []].flat());
    claimFiles([...spectra, ...this.fitFiles, ...copies.keys()], [...inputs, request.path ?? ""], request.overwrite);
    for (const [copy, original] of copies) replaceText(copy, [readFileSync(original)]);
  }

  write(index: number, drawn: readonly Expectation[]): readonly Names[] {
    const { file, observations, parameters, seed } = this.request;
    const names = this.names[index];
    const truth = Object.entries(parameters)
      .slice(0, 999)
      .map(([name, value], k) => [`TRUTH${k + 1}`, `${name} = ${value}`]);
    drawn.forEach(({ source, background }, i) => {
      const [RESPFILE, ANCRFILE] = this.responses[i];
      const made = { CREATOR: `Rookery ${VERSION}`, SEED: seed, SIMNUM: index + 1 };
      const keywords = {
        RESPFILE,
        ANCRFILE,
        BACKFILE: background ? basename(names[i].background!) : "none",
        ...made,
        MODEL: file.data[i].model ?? file.model,
        ...Object.fromEntries(truth),
      };
      if (background)
        replaceText(names[i].background!, [phaFile(background, observations[i].rmf, { HDUCLAS2: "BKG", ...made })]);
      replaceText(names[i].source, [phaFile(source, observations[i].rmf, keywords)]);
    });
    if (this.fitFiles.length > 0) replaceText(this.fitFiles[index], this.fitFileFor(names));
    return names;
  }

  /** Counts without noise are not whole, so their statistic is left to the default. */
  private fitFileFor(names: readonly Names[]): string {
    const { file, noise } = this.request;
    const statistic = noise === false ? { statistic: undefined } : {};
    const fromHeader = { rmf: undefined, arf: undefined, background: undefined };
    const data = file.data.map((entry, i) => ({
      ...locateEntry(entry, resolve()),
      ...fromHeader,
      ...statistic,
      file: basename(names[i].source),
    }));
    // A shape that is chosen anew has other parameters.
    const parameters =
      file.parameters &&
      Object.fromEntries(Object.entries(file.parameters).filter(([name]) => !/^background\d*\.shape\d+$/.test(name)));
    return stringify({ ...file, ...statistic, data, parameters }, { lineWidth: 0, aliasDuplicateObjects: false });
  }
}
