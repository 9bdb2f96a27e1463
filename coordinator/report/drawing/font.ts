import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

export const FONT = "DejaVu Sans";

/** The font is installed with Rookery, so that a plot looks the same on a machine with no fonts. */
export function fontBytes(): Buffer {
  return readFileSync(createRequire(import.meta.url).resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf"));
}
