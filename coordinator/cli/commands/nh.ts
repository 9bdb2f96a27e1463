import { existsSync } from "node:fs";
import { InputError } from "../../../shared/errors.js";
import { galacticColumn } from "../../../shared/tables/galactic-column.js";
import { parseNumber } from "../../../shared/text.js";
import { option } from "../../options/declaration.js";
import { boolean } from "../../options/value-types.js";
import { replaceText } from "../../store/atomic.js";
import { toJson } from "../../store/run-files.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG } from "../common.js";
import { writeStdout } from "../terminal.js";

const FLAGS = {
  write: option(boolean, { help: "Also write SPECTRUM.nh, in cm^-2" }),
  overwrite: option(boolean, {
    help: "Replace SPECTRUM.nh if it is there",
    default: false,
    unusedWhen: ({ write }: { write?: boolean }) => !write && "without --write",
  }),
  ...JSON_FLAG,
};

/** Degrees, or sexagesimal with colons, in which right ascension counts hours. */
function parseAngle(text: string, degreesPerUnit: number, maxDegrees: number): number {
  const parts = /^([-+]?)(\d+):([0-5]?\d):([0-5]?\d(?:\.\d*)?)$/.exec(text);
  const value = parts
    ? Number(`${parts[1]}1`) * degreesPerUnit * (Number(parts[2]) + Number(parts[3]) / 60 + Number(parts[4]) / 3600)
    : parseNumber(text);
  if (value !== undefined && Math.abs(value) <= maxDegrees) return value;
  throw new InputError(
    `"${text}" is not an angle of up to ${maxDegrees} degrees. Give J2000 degrees, or as in 12:29:06.7 +02:03:09.`,
  );
}

async function positionOf(file: string): Promise<readonly [number, number]> {
  const [{ readFitsFile: readNamed }, { readPha }] = await Promise.all([
    import("../../input/named-files.js"),
    import("../../../shared/xray/ogip/pha.js"),
  ]);
  const { position } = readNamed(file, (hdus, choice) =>
    readPha(hdus, { ...choice, row: choice.row ?? 1, role: "source" }),
  );
  if (!position) throw new InputError(`${file} has no RA_OBJ and DEC_OBJ, or other position. Give RA and DEC instead.`);
  return position;
}

export const nhCommand = defineCommand({
  usage: "nh <where..>",
  summary: "The Galactic column density towards a spectrum's source, or towards RA DEC",
  arguments: { where: { help: "SPECTRUM, or RA DEC" } },
  flags: FLAGS,
  takesFlagLikeArguments: true,
  async run({ args: where, flags: { write, overwrite, json } }) {
    if (where.length > 2 || (write && where.length > 1))
      throw new InputError(
        `"${where.join(" ")}" is not one spectrum${write ? ", which --write needs" : ", or RA and DEC"}.`,
      );
    const [ra, dec] =
      where.length === 2 ? [parseAngle(where[0], 15, 360), parseAngle(where[1], 1, 90)] : await positionOf(where[0]);
    const nh = Number(galacticColumn(ra, dec).toPrecision(3));
    const file = write ? `${where[0]}.nh` : undefined;
    if (file && existsSync(file) && !overwrite)
      throw new InputError(`${file} is there already. Replace it with --overwrite.`);
    if (file) replaceText(file, `${nh.toExponential()}\n`);
    const text = `${nh.toExponential()} cm^-2 (HI4PI) at RA ${ra.toFixed(4)}, Dec ${dec.toFixed(4)}${file ? `; written to ${file}` : ""}\n`;
    writeStdout(json ? toJson({ nh, ra, dec, file }) : text);
  },
});
