// Reads the table of scripts/tables/apec.py. Unpacked, it is: the length of a JSON header (uint32) and that header; the
// strong lines' energies (float32) and strengths (int16), by temperature and group of elements; and the continuum by
// temperature, group and bin (int16, each the change from the one before). A strength s is e^(logFloor + s logStep).
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { installedFile } from "../installation.js";
import { sum } from "../numerics/arrays.js";
import type { Abundances } from "./cross-sections.js";

/** In photons cm³/s. */
export interface Emission {
  readonly continuum: Float64Array;
  readonly lineKeV: number[];
  readonly lineStrength: number[];
}

export interface PlasmaTable {
  readonly kT: readonly number[];
  readonly edgesKeV: Float64Array;
  /** For each temperature in turn: what Abundanc leaves alone, and what it scales. */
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

const loaded = new Map<Abundances, PlasmaTable>();

function read(abundances: Abundances): PlasmaTable {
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
  let [line, at, code] = [0, lineCount, 0];
  lineCounts.forEach((count, index) => {
    const group = index % isMetal.length;
    const weight = header.weights[abundances][group];
    const { continuum, lineKeV, lineStrength } = rows[2 * Math.floor(index / isMetal.length) + Number(isMetal[group])];
    for (const end = line + count; line < end; line++) {
      lineKeV.push(energies[line]);
      lineStrength.push(weight * strengths[codes[line]]);
    }
    for (let bin = 0; bin < continuum.length; bin++) continuum[bin] += weight * strengths[(code += codes[at++])];
  });
  return {
    kT,
    rows,
    edgesKeV: new Float64Array(edgeCount).map((_, i) => first * (last / first) ** (i / (edgeCount - 1))),
  };
}

export function loadPlasma(abundances: Abundances): PlasmaTable {
  if (!loaded.has(abundances)) loaded.set(abundances, read(abundances));
  return loaded.get(abundances)!;
}
