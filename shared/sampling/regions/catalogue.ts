// The built-in regions and MLFriends metrics, by the names that `--region` and `--layer` take.
import { ellipsoidRegion } from "./ellipsoid.js";
import { affineLayer, localAffineLayer, scalingLayer } from "./layers.js";
import { mlFriends } from "./mlfriends.js";
import type { RegionKind } from "./region.js";

export const LAYERS = { affine: affineLayer, "local-affine": localAffineLayer, scaling: scalingLayer } as const;
export type LayerName = keyof typeof LAYERS;

export const REGIONS = {
  /**
   * The learned bound is in learned/. This entry is the region that it is intersected with when few draws are accepted.
   */
  learned: (layer: LayerName) => mlFriends(LAYERS[layer]),
  mlfriends: (layer: LayerName) => mlFriends(LAYERS[layer]),
  ellipsoid: () => ellipsoidRegion("full"),
  simple: () => ellipsoidRegion("diagonal"),
} as const;
export type RegionName = keyof typeof REGIONS;

export interface RegionChoice {
  /** "custom" stands for the `region` that the user's problem defines. */
  readonly region: RegionName | "custom";
  readonly layer: LayerName;
}

export function regionKind({ region, layer }: RegionChoice, custom?: RegionKind): RegionKind {
  return region === "custom" ? custom! : REGIONS[region](layer);
}
