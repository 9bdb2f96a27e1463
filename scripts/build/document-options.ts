// Gives each option of the published types a doc comment with its help and its default, for an editor to show.
// tsc writes `interface X extends OptionsOf<typeof TABLE> {}`, and this adds a member for each option of TABLE.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { OptionTable } from "../../coordinator/options/declaration.js";
import { docCommentOf } from "../../coordinator/options/describe.js";

const FOLDER = "dist/coordinator";
const OPTIONS_INTERFACE = /^(export interface (\w+) extends OptionsOf<typeof (\w+)> \{)\s*\}/gm;

function membersOf(tableName: string, table: OptionTable): string[] {
  return Object.entries(table).flatMap(([name, declared]) => [
    `    /** ${docCommentOf(declared).replaceAll("*/", "*\\/")} */`,
    `    readonly ${name}${declared.isRequired ? "" : "?"}: OptionsOf<typeof ${tableName}>["${name}"];`,
  ]);
}

for (const name of readdirSync(FOLDER, { recursive: true, encoding: "utf8" })) {
  const path = join(FOLDER, name);
  const declarations = path.endsWith(".d.ts") ? readFileSync(path, "utf8") : "";
  if (declarations.search(OPTIONS_INTERFACE) < 0) continue;
  const tables: Record<string, OptionTable> = await import(
    pathToFileURL(resolve(path.replace(/\.d\.ts$/, ".js"))).href
  );
  const documented = declarations.replace(
    OPTIONS_INTERFACE,
    (_, opening: string, typeName: string, tableName: string) => {
      if (!tables[tableName]) throw new Error(`${path}: export ${tableName} from the file that declares ${typeName}.`);
      return [opening, ...membersOf(tableName, tables[tableName]), "}"].join("\n");
    },
  );
  writeFileSync(path, documented);
}
