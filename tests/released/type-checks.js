// Compares two sets of TypeScript declarations by what a program can do with them, and not by their text.
import { writeFileSync } from "node:fs";
import ts from "typescript";
import { USER_COMPILER_OPTIONS } from "../../dist/scripts/release/roll-up-types.js";

function exportsOf(program, path) {
  const checker = program.getTypeChecker();
  const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)));
  const resolveAlias = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  return new Map(symbols.map((symbol) => [symbol.name, resolveAlias(symbol)]));
}

/** Statements that compile only if each released export can be used as it could be. */
function usageStatements(releasedPath, { exports, inputTypes, outputTypes }) {
  const program = ts.createProgram([releasedPath], USER_COMPILER_OPTIONS);
  const checker = program.getTypeChecker();
  const statements = [];
  for (const [name, symbol] of exportsOf(program, releasedPath)) {
    if (name in exports) statements.push(`export const use${name}: typeof Released.${name} = Current.${name};`);
    if (!(symbol.flags & ts.SymbolFlags.Type)) continue;

    // A type parameter without a default is given a string, which suits a name as well as a value.
    const required = (symbol.declarations[0].typeParameters ?? []).filter((parameter) => !parameter.default);
    const type = required.length > 0 ? `${name}<${required.map(() => '"text"')}>` : name;
    // A program cannot imitate a class that has private members. It can only hand back an instance that it was given.
    if (inputTypes.includes(name) && !(symbol.flags & ts.SymbolFlags.Class))
      statements.push(`export const pass${name} = (value: Released.${type}): Current.${type} => value;`);
    if (outputTypes.includes(name))
      statements.push(`export const receive${name} = (value: Current.${type}): Released.${type} => value;`);

    const declared = checker.getDeclaredTypeOfSymbol(symbol);
    if (!(declared.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) continue;
    statements.push(`export interface Extended${name} extends Current.${type} {}`);
    // Assignability ignores `readonly`, so the keys that a program may write to are compared apart.
    statements.push(
      `export const write${name} = (key: WritableKeys<Released.${type}>): WritableKeys<Current.${type}> => key;`,
    );
  }
  return statements;
}

const PREAMBLE = `
type IsSame<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type WritableKeys<T> = {
  [K in keyof T]-?: IsSame<Pick<T, K>, Readonly<Pick<T, K>>> extends true ? never : K;
}[keyof T];`;

/** Assignability lets an optional key vanish. This walks both types together, and lists the keys that did. */
function lostKeys(program, releasedType, currentType, rootPath) {
  const checker = program.getTypeChecker();
  const objectsIn = (types) =>
    types
      .flatMap((type) => (type.isUnion() ? type.types : [type]))
      .filter((type) => type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection));
  const isBuiltIn = (type) =>
    checker.isTupleType(type) ||
    (!(type.objectFlags & ts.ObjectFlags.Mapped) &&
      type.symbol?.declarations?.some((node) => program.isSourceFileDefaultLibrary(node.getSourceFile())));

  /** The types one step inside a type, each with the step as it is written in a path. */
  function stepsInto(type) {
    if (isBuiltIn(type)) {
      const typeArguments = type.objectFlags & ts.ObjectFlags.Reference ? checker.getTypeArguments(type) : [];
      return typeArguments.map((argument) => ["[]", argument]);
    }
    const signatures = [...type.getCallSignatures(), ...type.getConstructSignatures()];
    return [
      ...type.getProperties().map((property) => [`.${property.name}`, checker.getTypeOfSymbol(property)]),
      ...checker.getIndexInfosOfType(type).map((index) => ["[]", index.type]),
      ...signatures.flatMap((signature) => [
        ["()", signature.getReturnType()],
        ...signature.parameters.map((parameter, i) => [`(argument ${i + 1})`, checker.getTypeOfSymbol(parameter)]),
      ]),
    ];
  }

  const lost = [];
  function walk(released, currentTypes, path, ancestors) {
    const currentSteps = objectsIn(currentTypes).flatMap(stepsInto);
    for (const type of objectsIn([released])) {
      if (ancestors.includes(type)) continue;
      for (const [step, inner] of stepsInto(type)) {
        const matches = currentSteps.filter(([currentStep]) => currentStep === step).map(([, match]) => match);
        if (matches.length > 0) walk(inner, matches, path + step, [...ancestors, type]);
        else if (step.startsWith(".")) lost.push(`${path}${step} is missing`);
      }
    }
  }
  walk(releasedType, [currentType], rootPath, []);
  return lost;
}

function describeDiagnostic({ file, start, messageText }) {
  const message = ts.flattenDiagnosticMessageText(messageText, "\n");
  if (!file) return message;
  const { line } = file.getLineAndCharacterOfPosition(start);
  return `${file.text.split("\n")[line].trim()}\n${message}`;
}

/** The compiler's complaints about a user's program. */
export function compileErrors(path, options = {}) {
  return ts
    .getPreEmitDiagnostics(ts.createProgram([path], { ...USER_COMPILER_OPTIONS, ...options }))
    .map(describeDiagnostic);
}

/** Every way in which the current .d.ts file offers less than the released one. `scratchPath` is an .mts file to write. */
export function incompatibilities(releasedPath, currentPath, library, scratchPath) {
  const specifier = (path) => JSON.stringify(path.replace(/\.d\.ts$/, ".js"));
  const source = [
    `import * as Released from ${specifier(releasedPath)};`,
    `import * as Current from ${specifier(currentPath)};`,
    PREAMBLE,
    ...usageStatements(releasedPath, library),
  ];
  writeFileSync(scratchPath, source.join("\n"));
  const program = ts.createProgram([scratchPath], { ...USER_COMPILER_OPTIONS, skipDefaultLibCheck: true });
  const problems = ts.getPreEmitDiagnostics(program).map(describeDiagnostic);

  const checker = program.getTypeChecker();
  const typeOf = (symbol) =>
    symbol.name in library.exports ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol);
  const currentExports = exportsOf(program, currentPath);
  for (const [name, symbol] of exportsOf(program, releasedPath)) {
    if (currentExports.has(name))
      problems.push(...lostKeys(program, typeOf(symbol), typeOf(currentExports.get(name)), name));
    else problems.push(`${name} is not exported`);
  }
  return problems;
}
