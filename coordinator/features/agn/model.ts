// The AGN model as an ordinary fit file: Galactic absorption × (torus + scattered power law + the host's hot gas).
import { join, resolve } from "node:path";
import { InputError } from "../../../shared/errors.js";
import { CM_PER_MPC } from "../../../shared/xray/cosmology.js";
import { apec } from "../../../shared/xray/models/apec.js";
import { bandBins, ERG_PER_KEV } from "../../../shared/xray/models/band.js";
import type { ModelContext } from "../../../shared/xray/models/component.js";
import { energyGrid } from "../../../shared/xray/models/energy-grid.js";
import { CUTOFF_KEV } from "../../../shared/xray/models/torus-physics.js";
import { readOgipTable } from "../../../shared/xray/ogip/table.js";
import type { FitSpecification } from "../../input/fit-specification.js";
import { findFile, readFitsFile } from "../../input/named-files.js";
import { MAX_REDSHIFT, MIN_REDSHIFT } from "./redshift-table.js";

type Model = Required<Pick<FitSpecification, "model" | "variables" | "parameters">>;

export const FREE_REDSHIFT = `uniform(${10 * MIN_REDSHIFT}, ${MAX_REDSHIFT})`;
const UXCLUMPY_FILES = ["uxclumpy-cutoff.fits", "uxclumpy-cutoff-omni.fits"];
const INCLINATION_DEG = 60;
/** Star-forming galaxies stay below this, in erg/s from 0.3 to 10 keV. */
const MAX_GAS_LUMINOSITY_ERG_S = 1e42;
const GAS_KT_KEV = [0.2, 8];
/** A cut-off so high that it has no effect, for a table without that parameter. */
const NO_CUTOFF_KEV = 1e9;

const PHOTON_INDEX_PRIOR = "gaussian(1.95, 0.15)";
const MIN_LOG_NH = 20;
const MAX_LOG_NH = 26;
/** 4π D_L² in cm², as a formula of a fit file, for H0 = 70 km/s/Mpc and Ωm = 0.27. */
const SPHERE_CM2 = `(4 * pi * (${CM_PER_MPC} * lumdist(torus.Redshift, 70, 0.27)) ** 2)`;
const VARIABLES = { "torus.logL": "uniform(38, 48)", "scattered.fraction": "loguniform(1e-7, 0.1)" };

/** The norm at which the power law has 10^logL erg/s from 2 to 10 keV in the rest frame. */
const normFor = (cutoffKeV: number | string): string =>
  `= 10 ** torus.logL * (1 + torus.Redshift) ** 2 / ${SPHERE_CM2} / plflux(torus.PhoIndex, 2, 10, ${cutoffKeV})`;

function builtInTorus(): Model {
  return {
    model: "torus + zpowerlw:scattered",
    variables: VARIABLES,
    parameters: {
      "torus.logNH": `uniform(${MIN_LOG_NH}, ${MAX_LOG_NH})`,
      "torus.PhoIndex": PHOTON_INDEX_PRIOR,
      "torus.TORsigma": "uniform(7, 84)",
      "torus.CTKcover": "uniform(0, 0.6)",
      "torus.norm": normFor(CUTOFF_KEV),
      "scattered.PhoIndex": "= torus.PhoIndex",
      "scattered.Redshift": "= torus.Redshift",
    },
  };
}

/** The scattered light is the second table, with all its parameters tied to the first's. */
function uxclumpy(folder: string): Model {
  const files = UXCLUMPY_FILES.map((name) => {
    const path = findFile(join(folder, name));
    if (path) return resolve(path);
    throw new InputError(
      `${folder} has no ${name}. Name the folder of the UXCLUMPY tables; or leave out --model-dir and MODELDIR, for Rookery's own torus.`,
    );
  });
  const [direct, scattered] = files.map(
    (file) => readFitsFile(file, (hdus) => ({ parameters: readOgipTable(hdus).parameters })).parameters,
  );
  const find = (pattern: RegExp): (typeof direct)[number] | undefined => direct.find(({ name }) => pattern.test(name));
  const [column, index, cutoff, inclination, ...geometry] = [
    /^nh/i,
    /^phoindex$/i,
    /^ecut$/i,
    /^theta/i,
    /^torsigma$/i,
    /^ctkcover$/i,
  ].map(find);
  if (!column?.values || !index)
    throw new InputError(
      `${files[0]} is not UXCLUMPY's table: it has ${direct.map(({ name }) => name).join(", ")}, and needs nH and PhoIndex. Get a fresh copy.`,
    );
  const tabulatedRange = ({ values, limits }: (typeof direct)[number]): number[] => [
    Math.max(limits[0], values?.[0] ?? -Infinity),
    Math.min(limits[1], values?.at(-1) ?? Infinity),
  ];
  // The table's column is in 1e22 cm⁻².
  const [minColumn, maxColumn] = tabulatedRange(column);
  const [minLogNH, maxLogNH] = [minColumn, maxColumn].map((nH) =>
    Math.min(Math.max(Number((22 + Math.log10(nH)).toFixed(4)), MIN_LOG_NH), MAX_LOG_NH),
  );
  // A later setting of a parameter replaces an earlier one.
  const torusSettings = [
    ...direct.map(({ name, initial }) => [name, initial]),
    ...geometry.flatMap((parameter) =>
      parameter ? [[parameter.name, `uniform(${tabulatedRange(parameter).join(", ")})`]] : [],
    ),
    ...(inclination ? [[inclination.name, INCLINATION_DEG]] : []),
    [column.name, `= min(max(10 ** (torus.logNH - 22), ${minColumn}), ${maxColumn})`],
    [index.name, PHOTON_INDEX_PRIOR],
    ["z", "= torus.Redshift"],
    ["norm", normFor(cutoff ? `torus.${cutoff.name}` : NO_CUTOFF_KEV)],
  ];
  const tiedNames = [...scattered.map(({ name }) => name).filter((name) => find(new RegExp(`^${name}$`, "i"))), "z"];
  return {
    model: `atable{${files[0]}}:torus + atable{${files[1]}}:scattered`,
    variables: { "torus.logNH": `uniform(${minLogNH}, ${maxLogNH})`, ...VARIABLES, "torus.Redshift": FREE_REDSHIFT },
    parameters: Object.fromEntries([
      ...torusSettings.map(([name, value]) => [`torus.${name}`, value]),
      ...tiedNames.map((name) => [`scattered.${name}`, `= torus.${name}`]),
    ]),
  };
}

/**
 * The largest 0.3 to 10 keV flux, in erg/cm²/s, that apec gives for a norm of 1 at any allowed temperature. It is the
 * maximum over 33 temperatures, plus a margin of 2 %.
 */
function maxGasFluxPerNorm(): number {
  const bins = bandBins(0.3, 10);
  const context = { grid: energyGrid(bins), abundances: "wilm" } as ModelContext;
  const temperatures = Array.from(
    { length: 33 },
    (_, i) => GAS_KT_KEV[0] * (GAS_KT_KEV[1] / GAS_KT_KEV[0]) ** (i / 32),
  );
  const fluxAt = (kT: number): number =>
    ERG_PER_KEV *
    apec.exact([kT, 1, 0, 1], context).reduce((total, photons, bin) => total + photons * bins.hiKeV[bin], 0);
  return Number((1.02 * Math.max(...temperatures.map(fluxAt))).toPrecision(3));
}

function hotGas(): Omit<Model, "model"> {
  return {
    variables: { "apec.fraction": "loguniform(1e-6, 1)" },
    parameters: {
      "apec.kT": `loguniform(${GAS_KT_KEV.join(", ")})`,
      "apec.Abundanc": 1,
      "apec.Redshift": "= torus.Redshift",
      "apec.norm": `= apec.fraction * ${MAX_GAS_LUMINOSITY_ERG_S} * (1 + torus.Redshift) ** 2 / ${SPHERE_CM2} / ${maxGasFluxPerNorm()}`,
    },
  };
}

/** The AGN fit file, except for what depends on the source: the data, `galactic.nH` and `torus.Redshift`. */
export function agnModel(hasGas: boolean, modelFolder?: string): Omit<FitSpecification, "data"> & Model {
  const torus = modelFolder === undefined ? builtInTorus() : uxclumpy(modelFolder);
  const gas = hasGas ? hotGas() : undefined;
  return {
    model: `tbabs:galactic * (${torus.model}${gas ? " + apec" : ""})`,
    abundances: "wilm",
    variables: { ...torus.variables, ...gas?.variables },
    parameters: { ...torus.parameters, "scattered.norm": "= scattered.fraction * torus.norm", ...gas?.parameters },
    derived: { intrinsic_luminosity: "10 ** torus.logL", intrinsic_flux: `10 ** torus.logL / ${SPHERE_CM2}` },
  };
}
