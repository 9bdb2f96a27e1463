// Describes a FITS file: its kind, its contents, and the other files that its header names.
import { InputError } from "../../../shared/errors.js";
import { BinaryTable, isBinaryTable } from "../../../shared/fits/binary-table.js";
import type { Hdu } from "../../../shared/fits/file.js";
import { axesOf, isImage, readImage } from "../../../shared/fits/image.js";
import { Notices } from "../../../shared/notices.js";
import { concatenate, extent, sum } from "../../../shared/numerics/arrays.js";
import { columnSums } from "../../../shared/numerics/sparse-matrix.js";
import { formatNumber, plural } from "../../../shared/text.js";
import { withDefaultTreatment } from "../../../shared/xray/backgrounds/default-treatment.js";
import { prepareEntries } from "../../../shared/xray/data/fitted-spectra.js";
import type { DataEntry } from "../../../shared/xray/fit-file.js";
import { readArf } from "../../../shared/xray/ogip/arf.js";
import {
  type FilePartChoice,
  type EnergyBins,
  extensionsOfKind,
  type Mission,
} from "../../../shared/xray/ogip/extensions.js";
import { readPha, typeTwoSpectrumCount, spectrumHdu } from "../../../shared/xray/ogip/pha.js";
import { readRmf } from "../../../shared/xray/ogip/rmf.js";
import { readOgipTable } from "../../../shared/xray/ogip/table.js";
import { readFitsFile } from "../../input/named-files.js";
import { type Companion, COMPANIONS, findCompanion, readObservation } from "../../input/observation-files.js";
import type { FileInfo } from "./results.js";

/** The FITS standard allows a table no more columns. */
const MAX_FITS_COLUMNS = 999;

type Facts = Record<string, FileInfo["facts"][string] | undefined>;
type Findings = { facts: Facts; companions?: FileInfo["companions"]; problems?: string[] };
type Describe = (hdus: Hdu[], choice: FilePartChoice, file: string) => Findings;

const energyRangeKeV = ({ loKeV, hiKeV }: EnergyBins): number[] => [extent(loKeV)[0], extent(hiKeV)[1]];
/** The value if all are equal, else the lowest and the highest. */
const valueOrRange = (values: Float64Array): number | number[] =>
  new Set(values).size > 1 ? extent(values) : values[0];
const missionFacts = ({ TELESCOP, INSTRUME, FILTER }: Mission): Facts => ({
  telescope: TELESCOP,
  instrument: INSTRUME,
  filter: FILTER,
});

/**
 * Loads a spectrum as for a fit of all its channels. Returns how that fit would treat it, unless loading fails, and any
 * errors and warnings.
 */
export function tryLoading(entry: DataEntry): { statistic?: string; backgroundModel?: string; problems: string[] } {
  const notices = new Notices();
  try {
    const observations = [readObservation(entry, notices)];
    const file = withDefaultTreatment({ data: [entry] }, observations, notices);
    const [{ fitted }] = prepareEntries(file, observations, notices);
    const backgroundModel = file.data[0].background_model?.model;
    return { statistic: fitted.data.kind, backgroundModel, problems: notices.warnings };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { problems: [error.message, ...notices.warnings] };
  }
}

const describeSpectrum: Describe = (hdus, choice, file) => {
  const hdu = spectrumHdu(hdus, { ...choice, role: "source" });
  const spectra = typeTwoSpectrumCount(new BinaryTable(hdu)) ?? 1;
  const needsRowChoice = spectra > 1 && choice.row === undefined;
  const pha = readPha(hdus, { ...choice, row: choice.row ?? 1, role: "source" });
  const companions = Object.entries(COMPANIONS).flatMap(([key, keyword]) => {
    const named = pha.companions[keyword];
    return named ? [[keyword, { named, file: findCompanion(file, key as Companion, named).found }] as const] : [];
  });
  const { statistic, backgroundModel, problems } = tryLoading({ file: needsRowChoice ? `${file}{1}` : file });
  const counts = sum(pha.counts.filter(Number.isFinite));
  return {
    facts: {
      ...missionFacts(pha.mission),
      object: hdu.header.text("OBJECT") || undefined,
      position_deg: pha.position,
      mjd: pha.mjd,
      ...(spectra > 1 && { spectra, shown: `${choice.row ?? 1}; choose one as in FILE{2}` }),
      channels: pha.channels.length,
      channel_range: extent(pha.channels),
      exposure_s: pha.exposureS,
      counts,
      rate_per_s: pha.exposureS && counts / pha.exposureS,
      background_subtracted: pha.isNet,
      errors: pha.statErr ? "STAT_ERR" : "Poisson",
      groups: pha.grouping.filter((flag, row) => row === 0 || !(flag < 0)).length,
      flagged_channels: pha.quality.filter((flag) => flag !== 0).length,
      backscal: valueOrRange(pha.backscal),
      areascal: valueOrRange(pha.areascal),
      background_columns: pha.ownBackground && true,
      stokes_parameter: pha.stokes,
      correction_file: pha.companions.CORRFILE,
      correction_scale: pha.correctionScale,
      default_statistic: statistic,
      default_background_model: backgroundModel,
    },
    companions: Object.fromEntries(companions),
    problems,
  };
};

const describeResponse: Describe = (hdus, choice, file) => {
  const { parts, channels, channelBounds, mission, assumptions } = readRmf(hdus, choice);
  const [loKeV, hiKeV] = (["loKeV", "hiKeV"] as const).map((side) => concatenate(parts.map((part) => part[side])));
  return {
    facts: {
      ...missionFacts(mission),
      matrices: parts.length,
      energy_bins: loKeV.length,
      energies_keV: energyRangeKeV({ loKeV, hiKeV }),
      channels: channels.length,
      channel_range: extent(channels),
      channel_energies_keV: energyRangeKeV(channelBounds),
      elements: sum(parts.map(({ matrix }) => matrix.values.length)),
      largest_sum_at_one_energy: Math.max(...parts.map(({ matrix }) => extent(columnSums(matrix))[1])),
    },
    problems: assumptions.map(({ text }) => `${file}: ${text}`),
  };
};

const describeArea: Describe = (hdus, choice) => {
  const arf = readArf(hdus, choice);
  return {
    facts: {
      energy_bins: arf.loKeV.length,
      energies_keV: energyRangeKeV(arf),
      peak_area_cm2: extent(arf.areaCm2)[1],
      exposure_s: arf.exposureS,
    },
  };
};

const describeTableModel: Describe = (hdus) => {
  const { name, isAdditive, hasRedshift, hasEscale, edgesKeV, parameters } = readOgipTable(hdus);
  const parameterRanges = parameters.map((parameter) => {
    const [lower, upper] = extent(parameter.values ?? parameter.limits);
    return `${parameter.name} (${formatNumber(lower)} to ${formatNumber(upper)})`;
  });
  return {
    facts: {
      name,
      additive: isAdditive,
      redshift: hasRedshift,
      escale: hasEscale,
      parameters: parameterRanges,
      energy_bins: edgesKeV.length - 1,
      energies_keV: extent(edgesKeV),
    },
  };
};

const describeImage: Describe = (hdus, choice) => {
  const { width, height, pixels, pixelDeg } = readImage(hdus, choice);
  const validPixels = pixels.filter((value) => !Number.isNaN(value));
  const peakIndex = pixels.indexOf(extent(validPixels)[1]);
  return {
    facts: {
      width,
      height,
      pixel_arcsec: pixelDeg && 3600 * pixelDeg,
      total: sum(validPixels),
      value_range: extent(validPixels),
      brightest_pixel: [(peakIndex % width) + 1, Math.floor(peakIndex / width) + 1],
      whole_counts: validPixels.every((value) => Number.isInteger(value) && value >= 0),
      blank_pixels: pixels.length - validPixels.length,
    },
  };
};

function kindOf(hdus: Hdu[]): [kind: string, describe: Describe] {
  const has = (kind: Parameters<typeof extensionsOfKind>[1]): boolean => extensionsOfKind(hdus, kind).length > 0;
  if (has("spectrum")) return ["spectrum", describeSpectrum];
  if (has("matrix")) return ["response", describeResponse];
  if (has("area")) return ["effective area", describeArea];
  if (["PARAMETERS", "SPECTRA"].every((name) => hdus.some((hdu) => hdu.name === name)))
    return ["table model", describeTableModel];
  if (hdus.some(isImage)) return ["image", describeImage];
  return [
    "other",
    () => ({
      facts: {},
      problems: ["It is not a spectrum, response, effective area, table model or image, so no fit can use it."],
    }),
  ];
}

function describeExtension(hdu: Hdu, index: number): FileInfo["extensions"][number] {
  const name = hdu.name || (index === 0 ? "PRIMARY" : "");
  if (!isBinaryTable(hdu)) return { name, size: axesOf(hdu.header).join(" x ") || "empty" };
  const columns = Array.from(
    { length: Math.min(hdu.header.count("TFIELDS"), MAX_FITS_COLUMNS) },
    (_, k) => hdu.header.word(`TTYPE${k + 1}`) ?? "",
  );
  return { name, size: plural(hdu.header.count("NAXIS2"), "row"), columns };
}

/** Throws only if the file cannot be read as FITS. Faults in its contents are returned as `problems`. */
export function describeFile(name: string): FileInfo {
  const {
    file,
    kind,
    extensions,
    facts,
    companions = {},
    problems = [],
  } = readFitsFile(name, (hdus, choice) => {
    const [fileKind, describe] = kindOf(hdus);
    const structure = { kind: fileKind, extensions: hdus.map(describeExtension) };
    try {
      return { ...structure, ...describe(hdus, choice, name) };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return { ...structure, facts: {}, companions: {}, problems: [`${name}: ${error.message}`] };
    }
  });
  const definedFacts = Object.entries(facts).filter(
    (entry): entry is [string, FileInfo["facts"][string]] => entry[1] !== undefined,
  );
  return { file, kind, extensions, facts: Object.fromEntries(definedFacts), companions, problems };
}
