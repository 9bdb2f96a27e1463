// The list of built-in models, and the look-up of a model by its name or for an instance.
import { InputError } from "../../errors.js";
import { loadComponentModule } from "../../loading/component-module.js";
import { suggest } from "../../text.js";
import { pcfabs, phabs, tbabs, tbpcf, wabs, zpcfabs, zphabs, ztbabs, zwabs } from "./absorbers.js";
import { apec } from "./apec.js";
import { backgroundComponent } from "./automatic-background.js";
import { bbody, bbodyrad, zbbody } from "./bbody.js";
import { bknpower } from "./bknpower.js";
import { bremss, zbremss } from "./bremss.js";
import { cabs } from "./cabs.js";
import type { Component } from "./component.js";
import type { ComponentDefinition } from "./component-definition.js";
import { constant } from "./constant.js";
import { cflux, type Convolution, zashift } from "./convolutions.js";
import { cutoffpl } from "./cutoffpl.js";
import { diskbb } from "./diskbb.js";
import { edge } from "./edge.js";
import { gabs } from "./gabs.js";
import { gaussian, zgauss } from "./gaussian.js";
import { grbm } from "./grbm.js";
import { highecut } from "./highecut.js";
import { beta2d, const2d, gauss2d, type ImageComponent } from "./image-models.js";
import type { Instance } from "./instance.js";
import { lorentz } from "./lorentz.js";
import { powerlaw, zpowerlw } from "./powerlaw.js";
import { tableModel, type TableUse } from "./table-model.js";
import { torus } from "./torus.js";
import { userComponent } from "./user-component.js";

/** The additive and multiplicative models of spectra. */
export const COMPONENTS: readonly Component[] = [
  powerlaw,
  zpowerlw,
  cutoffpl,
  bknpower,
  grbm,
  bbody,
  bbodyrad,
  zbbody,
  diskbb,
  bremss,
  zbremss,
  apec,
  torus,
  gaussian,
  zgauss,
  lorentz,
  constant,
  tbabs,
  ztbabs,
  tbpcf,
  phabs,
  zphabs,
  pcfabs,
  zpcfabs,
  wabs,
  zwabs,
  cabs,
  highecut,
  edge,
  gabs,
];

type Model = Component | Convolution | ImageComponent;

export const MODELS: readonly Model[] = [...COMPONENTS, cflux, zashift, gauss2d, beta2d, const2d];

/** The built-in model with this name or alias, in any letter case. */
export function lookUpModel(modelName: string): Model | undefined {
  const lowerCaseName = modelName.toLowerCase();
  return MODELS.find(({ name, aliases }) => name === lowerCaseName || aliases.includes(lowerCaseName));
}

/** Like `lookUpModel`, but an unknown name is an InputError. The error's suggestion also considers `otherNames`. */
export function findModel(modelName: string, otherNames: readonly string[] = []): Model {
  const model = lookUpModel(modelName);
  if (model) return model;
  const names = [...MODELS.map(({ name }) => name), ...otherNames];
  throw new InputError(`unknown model "${modelName}". ${suggest(modelName, names)} "rookery models" lists them all.`);
}

const componentByInstance = new WeakMap<Instance, Component>();

/** The model of an instance. A model that is not built in is created on first use. */
export function modelOf(instance: Instance): Model {
  const { component, table, module, shape } = instance;
  if (!table && !module && !shape) return findModel(component);
  const createComponent = (): Component => {
    if (shape) return backgroundComponent(shape);
    if (table) return tableModel(component as TableUse, table);
    return loadComponentModule(module!, (definition: ComponentDefinition) => userComponent(component, definition));
  };
  if (!componentByInstance.has(instance)) componentByInstance.set(instance, createComponent());
  return componentByInstance.get(instance)!;
}
