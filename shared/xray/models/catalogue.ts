import { InputError } from "../../errors.js";
import { suggest } from "../../text.js";
import { phabs, tbabs, wabs, ztbabs, zwabs } from "./absorbers.js";
import { bbody } from "./bbody.js";
import type { Component } from "./component.js";
import { constant } from "./constant.js";
import { gaussian } from "./gaussian.js";
import { powerlaw } from "./powerlaw.js";

export const COMPONENTS: readonly Component[] = [
  powerlaw,
  gaussian,
  bbody,
  constant,
  tbabs,
  ztbabs,
  phabs,
  wabs,
  zwabs,
];

/** By name or short form, in any letter case. */
export function lookUpComponent(written: string): Component | undefined {
  const wanted = written.toLowerCase();
  return COMPONENTS.find(({ name, aliases }) => name === wanted || aliases.includes(wanted));
}

export function findComponent(written: string): Component {
  const component = lookUpComponent(written);
  if (component) return component;
  const names = COMPONENTS.map(({ name }) => name);
  throw new InputError(`unknown model "${written}". ${suggest(written, names)}`);
}
