// Regions as DS9 and CIAO write them: "circle(50, 50, 20) - box(40, 40, 5, 5)", or one shape on each line.
import { InputError } from "../../errors.js";
import { parseNumber, suggest } from "../../text.js";
import type { Coordinates } from "../models/pixel-grid.js";

type Contains = (x: number, y: number) => boolean;

export interface RegionShape {
  readonly contains: Contains;
  readonly isExcluded: boolean;
  readonly coordinates: Coordinates;
}

/** Moves a shape from the origin to (x0, y0), and rotates it by an angle in degrees. */
function placeShape(x0: number, y0: number, degrees: number, containsAtOrigin: Contains): Contains {
  const [cos, sin] = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  return (x, y) => containsAtOrigin((x - x0) * cos + (y - y0) * sin, (y - y0) * cos - (x - x0) * sin);
}

const box = ([x, y, width, height, degrees = 0]: number[]): Contains =>
  placeShape(x, y, degrees, (dx, dy) => Math.abs(dx) <= width / 2 && Math.abs(dy) <= height / 2);

/** The known shapes, each with the names of its arguments. A final angle may be omitted. */
const SHAPES = new Map<string, [signature: string, createShape: (numbers: number[]) => Contains]>([
  ["field", ["", () => () => true]],
  ["circle", ["x, y, radius", ([x, y, r]) => placeShape(x, y, 0, (dx, dy) => dx * dx + dy * dy <= r * r)]],
  [
    "annulus",
    [
      "x, y, inner, outer",
      ([x, y, inner, outer]) =>
        placeShape(x, y, 0, (dx, dy) => dx * dx + dy * dy >= inner * inner && dx * dx + dy * dy <= outer * outer),
    ],
  ],
  [
    "ellipse",
    [
      "x, y, radius, radius, angle",
      ([x, y, a, b, degrees = 0]) => placeShape(x, y, degrees, (dx, dy) => (dx / a) ** 2 + (dy / b) ** 2 <= 1),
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
  const [signature, createShape] = SHAPES.get(name) ?? [];
  if (!createShape) throw new InputError(`the shape "${name}" is not known. ${suggest(name, [...SHAPES.keys()])}`);
  const numbers = (text.match(/[^\s,]+/g) ?? []).map(parseNumber);
  const argumentNames: string[] = signature!.match(/\w+/g) ?? [];
  const isComplete =
    numbers.length === argumentNames.length ||
    (argumentNames.at(-1) === "angle" && numbers.length === argumentNames.length - 1);
  if (!isComplete || numbers.includes(undefined))
    throw new InputError(
      `"${name}(${text})" is not ${name}(${signature}), in pixels. Sky coordinates are not supported.`,
    );
  const valueOf = (argument: string): number => numbers[argumentNames.indexOf(argument)] ?? NaN;
  const isSize = (argument: string): boolean => /^(radius|inner|outer|width|height)$/.test(argument);
  if (argumentNames.some((argument, k) => isSize(argument) && numbers[k]! < 0) || valueOf("inner") > valueOf("outer"))
    throw new InputError(`"${name}(${text})" has a negative size. Write it as ${name}(${signature}).`);
  return createShape(numbers as number[]);
}

/** Whether the text is a list of shapes, as opposed to the name of a file. */
export function isRegionText(text: string): boolean {
  return /^\s*((image|physical)\s*;)?[\s!+-]*\w+\s*\(.*\)\s*$/is.test(text);
}

/** Shapes are in `coordinates` until a line of the text says "image" or "physical". */
export function parseRegions(text: string, coordinates: Coordinates): RegionShape[] {
  const shapes: RegionShape[] = [];
  const withoutComments = text.toLowerCase().replace(/#.*|^\s*global\s.*/gm, "");
  for (const line of withoutComments.split(/[\n;]/)) {
    let rest = line.trim();
    if (rest === "image" || rest === "physical") {
      coordinates = rest;
      continue;
    }
    while (rest !== "") {
      const [matched, sign, name, numbers] = /^([*&]\s*!|[-+!|]?)\s*(\w+)\s*\(([^()]*)\)\s*/.exec(rest) ?? [];
      if (!matched)
        throw new InputError(
          `"${rest.slice(0, 60)}" is not a shape such as circle(50, 50, 20). Save the regions in image or physical coordinates.`,
        );
      shapes.push({ contains: parseShape(name, numbers), isExcluded: /[-!]/.test(sign), coordinates });
      rest = rest.slice(matched.length);
    }
  }
  if (shapes.length === 0) throw new InputError("it holds no region. Give one, such as circle(50, 50, 20).");
  return shapes;
}
