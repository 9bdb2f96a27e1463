// Gathers every declaration that a checkout's exports reach into one .d.ts file, without comments.
// Private and protected members are left out, as TypeScript takes two classes that have them for different types.
import { join } from "node:path";
import ts from "typescript";

/** An input is a value that the user's program makes, and an output is one that it receives. */
type Direction = "input" | "output";

export interface RolledUpTypes {
  readonly text: string;
  /** The exported types by their direction. One that travels both ways is in both lists. */
  readonly inputs: string[];
  readonly outputs: string[];
  /** The names of the private members of the classes. */
  readonly privateMembers: ReadonlySet<string>;
}

/** How a user's program is compiled: strictly, and without @types/node. */
export const USER_COMPILER_OPTIONS: ts.CompilerOptions = {
  strict: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2022,
  types: [],
  noEmit: true,
};

const isTopLevel = (node: ts.Node): boolean =>
  ts.isSourceFile(ts.isVariableDeclaration(node) ? node.parent.parent.parent : (node.parent ?? node)) &&
  !ts.isSourceFile(node);

const isNonPublic = (node: ts.Node): boolean =>
  ts.isClassElement(node) &&
  ((ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0 ||
    (node.name !== undefined && ts.isPrivateIdentifier(node.name)));

class TypeRollUp {
  private readonly checker: ts.TypeChecker;
  private readonly reached = new Map<ts.Symbol, { name: string; directions: Set<Direction> }>();
  private readonly privateMembers = new Set<string>();
  private readonly exported: Map<ts.Symbol, string>;

  constructor(
    private readonly program: ts.Program,
    entry: string,
  ) {
    this.checker = program.getTypeChecker();
    const exports = this.checker.getExportsOfModule(this.checker.getSymbolAtLocation(program.getSourceFile(entry)!)!);
    this.exported = new Map(exports.map((symbol) => [this.resolveAlias(symbol), symbol.name]));
  }

  rollUp(): RolledUpTypes {
    const symbols = [...this.exported.keys()];
    for (const symbol of symbols) if (symbol.flags & ts.SymbolFlags.Value) this.reach(symbol, "output");
    // No function mentions these, so a program may use them either way.
    for (const symbol of symbols.filter((candidate) => !this.reached.has(candidate))) {
      this.reach(symbol, "input");
      this.reach(symbol, "output");
    }
    const typesOf = (direction: Direction): string[] =>
      symbols
        .filter((symbol) => symbol.flags & ts.SymbolFlags.Type && this.reached.get(symbol)!.directions.has(direction))
        .map((symbol) => this.exported.get(symbol)!)
        .sort();
    const statements = [...this.reached.keys()].flatMap((symbol) =>
      symbol.declarations!.map((declaration) => this.statementOf(symbol, declaration)),
    );
    const source = ts.createSourceFile("index.d.ts", `${statements.join("\n")}\nexport {};`, ts.ScriptTarget.Latest);
    const text = ts.createPrinter({ removeComments: true }).printFile(source);
    return { text, inputs: typesOf("input"), outputs: typesOf("output"), privateMembers: this.privateMembers };
  }

  private resolveAlias(symbol: ts.Symbol): ts.Symbol {
    return symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
  }

  /** The top-level declaration of the checkout that a node names, if it names one. */
  private symbolNamedBy(node: ts.Node): ts.Symbol | undefined {
    const named = ts.isIdentifier(node) ? this.checker.getSymbolAtLocation(node) : undefined;
    const symbol = named && this.resolveAlias(named);
    const declaration = symbol?.declarations?.[0];
    if (!declaration || !isTopLevel(declaration)) return undefined;
    const file = declaration.getSourceFile();
    if (this.program.isSourceFileDefaultLibrary(file)) return undefined;
    if (this.program.isSourceFileFromExternalLibrary(file))
      throw new Error(`The exported types reach ${symbol.name} of ${file.fileName}, which cannot be rolled up.`);
    return symbol;
  }

  private reach(symbol: ts.Symbol, direction: Direction): void {
    if (!this.reached.has(symbol))
      this.reached.set(symbol, { name: this.exported.get(symbol) ?? this.freeName(symbol), directions: new Set() });
    const { directions } = this.reached.get(symbol)!;
    if (directions.has(direction)) return;
    directions.add(direction);
    for (const declaration of symbol.declarations!) this.visit(declaration, direction);
  }

  private visit(node: ts.Node, direction: Direction): void {
    if (ts.isClassElement(node) && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private)
      this.privateMembers.add(node.name?.getText() ?? "constructor");
    if (isNonPublic(node)) return;
    const symbol = this.symbolNamedBy(node);
    if (symbol) this.reach(symbol, direction);
    // An argument travels against its function: the user receives the arguments of a callback that they supply.
    const opposite = direction === "input" ? "output" : "input";
    node.forEachChild((child) => this.visit(child, ts.isParameter(node) ? opposite : direction));
  }

  /** Two modules may each have a type of the same name. The later one gets a number. */
  private freeName({ name }: ts.Symbol): string {
    const taken = new Set([...this.exported.values(), ...[...this.reached.values()].map((entry) => entry.name)]);
    let candidate = name;
    for (let count = 2; taken.has(candidate); count++) candidate = `${name}${count}`;
    return candidate;
  }

  private statementOf(symbol: ts.Symbol, declaration: ts.Declaration): string {
    const text = this.textOf(declaration).replace(/^export\s+/, "");
    const statement = ts.isVariableDeclaration(declaration) ? `declare const ${text};` : text;
    return this.exported.has(symbol) ? `export ${statement}` : statement;
  }

  /** A node's source, with the names of the rolled-up file, and `import("./x.js").Name` reduced to `Name`. */
  private textOf(node: ts.Node): string {
    if (isNonPublic(node)) return "";
    const symbol = this.symbolNamedBy(node);
    if (symbol) return this.reached.get(symbol)!.name;
    if (ts.isImportTypeNode(node) && node.qualifier) {
      const typeArguments = node.typeArguments?.map((argument) => this.textOf(argument)).join(", ");
      return `${node.isTypeOf ? "typeof " : ""}${this.textOf(node.qualifier)}${typeArguments ? `<${typeArguments}>` : ""}`;
    }
    const source = node.getSourceFile().text;
    let text = "";
    let position = node.getStart();
    node.forEachChild((child) => {
      text += source.slice(position, child.getStart()) + this.textOf(child);
      position = child.end;
    });
    return text + source.slice(position, node.end);
  }
}

export function rollUpTypes(checkout: string): RolledUpTypes {
  const entry = join(checkout, "dist/coordinator/index.d.ts");
  const program = ts.createProgram([entry], USER_COMPILER_OPTIONS);
  if (!program.getSourceFile(entry)) throw new Error(`${entry} is missing. Build that checkout with its types.`);
  return new TypeRollUp(program, entry).rollUp();
}
