import { affineLayer } from "./layers.js";
import { mlFriends } from "./mlfriends.js";
import type { RegionKind } from "./region.js";

export const DEFAULT_REGION: RegionKind = mlFriends(affineLayer);
