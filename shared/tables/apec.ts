// Reads the plasma table that scripts/tables/apec.py writes. After gunzip, the file holds in order:
// 1. the length of a JSON header (uint32), and the header;
// 2. the strong lines' energies (float32), and then their strengths (int16), by temperature and group of elements;
// 3. the continuum by temperature, group and bin (int16, each the difference from the previous value).
// A stored value s stands for the strength e^(logFloor + s logStep), except that 0 stands for 0.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { installedFile } from "../installation.js";
import { sum } from "../numerics/arrays.js";
import type { Abundances } from "./cross-sections.js";

/** The emissivity in each continuum bin and each strong line, in photons cm³/s. */
export interface Emission {
  readonly continuum: Float64Array;
  readonly lineKeV: number[];
  readonly lineStrength: number[];
}

export interface PlasmaTable {
  readonly kT: readonly number[];
  readonly edgesKeV: Float64Array;
  /** Two rows for each temperature: the elements that Abundanc does not scale, and then the metals that it does. */
  readonly rows: readonly Emission[];
}

interface Header {
  readonly kT: number[];
  readonly edges: [first: number, last: number, count: number];
  readonly isMetal: boolean[];
  readonly weights: Record<Abundances, number[]>;
  readonly lineCounts: number[];
  readonly logFloor: number;
  readonly logStep: number;
}

const tableByAbundances = new Map<Abundances, PlasmaTable>();

function readPlasmaTable(abundances: Abundances): PlasmaTable {
  const { buffer } = new Uint8Array(gunzipSync(readFileSync(installedFile("shared/tables/apec.bin.gz"))));
  const [headerBytes] = new Uint32Array(buffer, 0, 1);
  const header = JSON.parse(Buffer.from(buffer, 4, headerBytes).toString()) as Header;
  const { kT, isMetal, lineCounts, logFloor, logStep } = header;
  const [first, last, edgeCount] = header.edges;
  const lineCount = sum(lineCounts);
  const energies = new Float32Array(buffer, 4 + headerBytes, lineCount);
  const codes = new Int16Array(buffer, 4 + headerBytes + 4 * lineCount);
  const strengths = new Float64Array(2 ** 15).map((_, code) => (code > 0 ? Math.exp(logFloor + code * logStep) : 0));
  const rows = Array.from({ length: 2 * kT.length }, (): Emission => ({
    continuum: new Float64Array(edgeCount - 1),
    lineKeV: [],
    lineStrength: [],
  }));
  let line = 0;
  let codeIndex = lineCount;
  let code = 0;
  lineCounts.forEach((count, index) => {
    const group = index % isMetal.length;
    const weight = header.weights[abundances][group];
    const { continuum, lineKeV, lineStrength } = rows[2 * Math.floor(index / isMetal.length) + Number(isMetal[group])];
    for (const end = line + count; line < end; line++) {
      lineKeV.push(energies[line]);
      lineStrength.push(weight * strengths[codes[line]]);
    }
    for (let bin = 0; bin < continuum.length; bin++) {
      code += codes[codeIndex++];
      continuum[bin] += weight * strengths[code];
    }
  });
  return {
    kT,
    rows,
    edgesKeV: new Float64Array(edgeCount).map((_, i) => first * (last / first) ** (i / (edgeCount - 1))),
  };
}

export function loadPlasma(abundances: Abundances): PlasmaTable {
  if (!tableByAbundances.has(abundances)) tableByAbundances.set(abundances, readPlasmaTable(abundances));
  return tableByAbundances.get(abundances)!;
}
