// YAML for long lists of names: the outer levels have a line for each key, and the inner ones are filled like prose.
import { Document, isCollection, stringify, visit } from "yaml";

const LINE_WIDTH = 120;

function fillLine(line: string): string {
  const indent = " ".repeat(line.search(/\S|$/) + 2);
  const [first, ...pieces] = line.split(/(?<=,) /);
  const lines = [first];
  for (const piece of pieces) {
    if (lines.at(-1)!.length + piece.length < LINE_WIDTH) lines[lines.length - 1] += ` ${piece}`;
    else lines.push(indent + piece);
  }
  return lines.join("\n");
}

/** Objects down to `blockLevels` deep get a line for each key. Whatever lies deeper, and every list, is written inline. */
export function toCompactYaml(value: unknown, blockLevels: number): string {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, {
    Map(_, map, ancestors) {
      map.flow = ancestors.filter(isCollection).length >= blockLevels;
    },
    Seq(_, sequence) {
      sequence.flow = true;
    },
  });
  return stringify(document, { lineWidth: 0, flowCollectionPadding: false }).split("\n").map(fillLine).join("\n");
}
