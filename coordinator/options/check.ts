// The check that every library function, and so every command, makes of its options before it does any work.
import { InputError } from "../../shared/errors.js";
import { suggest } from "../../shared/text.js";
import type { OptionTable } from "./declaration.js";
import { hasFlag, optionLabel } from "./describe.js";
import { isMapping } from "./value-types.js";

function unknownOptionError(table: OptionTable, name: string): InputError {
  const simplified = (spelling: string): string => spelling.toLowerCase().replaceAll("_", "");
  const ourName = Object.keys(table).find((known) =>
    table[known].ultranestNames?.some((theirs) => simplified(theirs) === simplified(name)),
  );
  const advice = ourName ? `Here it is called "${ourName}".` : suggest(name, Object.keys(table));
  return new InputError(`Unknown option "${name}". ${advice}`);
}

/**
 * Refuses an unknown option, a value of the wrong type or range, and a required option that is missing. Returns a copy
 * with the checked values. An option that is `undefined` or `null` counts as not given, and is left out of the copy.
 */
export function checkOptions<Options extends object>(table: OptionTable, options: Options | undefined): Options {
  if (options !== undefined && !isMapping(options))
    throw new InputError("The options must be an object, such as { seed: 1 }.");
  const checked: Record<string, unknown> = { ...options };
  // A spread misses inherited properties, such as the getters of a class.
  for (const name of Object.keys(table)) if (options && name in options) checked[name] = options[name];
  for (const [name, value] of Object.entries(checked)) {
    if (value === undefined || value === null) delete checked[name];
    else if (!Object.hasOwn(table, name)) throw unknownOptionError(table, name);
    else checked[name] = table[name].type.check(value, hasFlag(table[name]) ? optionLabel(name) : `"${name}"`);
  }
  for (const [name, { isRequired, help }] of Object.entries(table))
    if (isRequired && !(name in checked)) throw new InputError(`The option "${name}" is missing. ${help}.`);
  return checked as Options;
}
