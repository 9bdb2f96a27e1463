// Regions as DS9 and CIAO write them: "circle(50, 50, 20) - box(40, 40, 5, 5)", or one shape on each line.
import { InputError } from "../../errors.js";
import { parseNumber, suggest } from "../../text.js";
import type { Coordinates } from "./pixel-grid.js";

type Contains = (x: number, y: number) => boolean;

export interface RegionShape {
  readonly contains: Contains;
  readonly isExcluded: boolean;
  readonly coordinates: Coordinates;
}

/** `test` of a point's offsets from a centre, along axes that are turned by an angle in degrees. */
function turned(x0: number, y0: number, degrees: number, test: Contains): Contains {
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  return (x, y) => test((x - x0) * cos + (y - y0) * sin, (y - y0) * cos - (x - x0) * sin);
}

const box = ([x, y, width, height, degrees = 0]: number[]): Contains =>
  turned(x, y, degrees, (dx, dy) => Math.abs(dx) <= width / 2 && Math.abs(dy) <= height / 2);

/** Each with the names of its numbers. An angle may be left out. */
const SHAPES = new Map<string, [numbers: string, make: (numbers: number[]) => Contains]>([
  ["field", ["", () => () => true]],
  ["circle", ["x, y, radius", ([x, y, r]) => turned(x, y, 0, (dx, dy) => dx * dx + dy * dy <= r * r)]],
  [
    "annulus",
    [
      "x, y, inner, outer",
      ([x, y, inner, outer]) =>
        turned(x, y, 0, (dx, dy) => dx * dx + dy * dy >= inner * inner && dx * dx + dy * dy <= outer * outer),
    ],
  ],
  [
    "ellipse",
    [
      "x, y, radius, radius, angle",
      ([x, y, a, b, degrees = 0]) => turned(x, y, degrees, (dx, dy) => (dx / a) ** 2 + (dy / b) ** 2 <= 1),
    ],
  ],
  ["box", ["x, y, width, height, angle", box]],
  ["rotbox", ["x, y, width, height, angle", box]],
  [
    "rectangle",
    ["x1, y1, x2, y2", ([x1, y1, x2, y2]) => box([(x1 + x2) / 2, (y1 + y2) / 2, Math.abs(x2 - x1), Math.abs(y2 - y1)])],
  ],
]);

function parseShape(name: string, text: string): Contains {
  const [names, make] = SHAPES.get(name) ?? [];
  if (!make) throw new InputError(`the shape "${name}" is not known. ${suggest(name, [...SHAPES.keys()])}`);
  const numbers = (text.match(/[^\s,]+/g) ?? []).map(parseNumber);
  const wanted: string[] = names!.match(/\w+/g) ?? [];
  const isComplete =
    numbers.length === wanted.length || (wanted.at(-1) === "angle" && numbers.length === wanted.length - 1);
  if (!isComplete || numbers.includes(undefined))
    throw new InputError(`"${name}(${text})" is not ${name}(${names}), in pixels. Sky coordinates are not supported.`);
  const valueOf = (own: string): number => numbers[wanted.indexOf(own)] ?? NaN;
  const isSize = (own: string): boolean => /^(radius|inner|outer|width|height)$/.test(own);
  if (wanted.some((own, k) => isSize(own) && numbers[k]! < 0) || valueOf("inner") > valueOf("outer"))
    throw new InputError(`"${name}(${text})" has a negative size. Write it as ${name}(${names}).`);
  return make(numbers as number[]);
}

export function isRegionText(text: string): boolean {
  return /^\s*((image|physical)\s*;)?[\s!+-]*\w+\s*\(.*\)\s*$/is.test(text);
}

/** `coordinates` hold until the text names others. */
export function parseRegions(text: string, coordinates: Coordinates): RegionShape[] {
  const shapes: RegionShape[] = [];
  for (const line of text
    .toLowerCase()
    .replace(/#.*|^\s*global\s.*/gm, "")
    .split(/[\n;]/)) {
    let rest = line.trim();
    if (rest === "image" || rest === "physical") [coordinates, rest] = [rest, ""];
    while (rest !== "") {
      const [whole, sign, name, numbers] = /^([*&]\s*!|[-+!|]?)\s*(\w+)\s*\(([^()]*)\)\s*/.exec(rest) ?? [];
      if (!whole)
        throw new InputError(
          `"${rest.slice(0, 60)}" is not a shape such as circle(50, 50, 20). Save the regions in image or physical coordinates.`,
        );
      shapes.push({ contains: parseShape(name, numbers), isExcluded: /[-!]/.test(sign), coordinates });
      rest = rest.slice(whole.length);
    }
  }
  if (shapes.length === 0) throw new InputError("it holds no region. Give one, such as circle(50, 50, 20).");
  return shapes;
}
