import type { ParameterSpec } from "../../../shared/xray/models/component.js";
import { alignColumns } from "../../report/columns.js";
import { toJson } from "../../store/run-files.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG } from "../common.js";
import { writeStdout } from "../terminal.js";

/** The value at which a parameter is frozen by default, or its default prior. */
function defaultOf({ fallback }: ParameterSpec): string | number {
  // A prior that depends on the data is asked for with dummy scales, only to learn its kind.
  const scales = { fittedKeV: [1, 2], image: { x: [1, 2], y: [1, 2], pixel: 1, peak: 1 } } as const;
  return typeof fallback === "function" ? `${fallback(scales).replace(/\(.*/, "")}, sized to the data` : fallback;
}

export const modelsCommand = defineCommand({
  usage: "models [name]",
  summary: "List the models, or show one with its parameters",
  arguments: { name: { help: "A model" } },
  flags: JSON_FLAG,
  async run({ args: [wanted], flags: { json } }) {
    const { findModel, MODELS } = await import("../../../shared/xray/models/catalogue.js");
    const models = (wanted ? [findModel(wanted)] : MODELS).map(({ name, aliases, kind, summary, parameters }) => ({
      name,
      aliases,
      kind,
      summary,
      parameters: parameters.map((parameter) => ({
        name: parameter.name,
        unit: parameter.unit,
        limits: parameter.limits,
        default: defaultOf(parameter),
      })),
    }));
    if (json) {
      writeStdout(toJson(models));
      return;
    }
    const lines = alignColumns(
      models.map(({ name, kind, summary, parameters }) => [
        name,
        kind,
        parameters.map((parameter) => parameter.name).join(" "),
        summary,
      ]),
    );
    const details = models[0].parameters.map(({ name, unit, limits, default: fallback }) => [
      name,
      unit,
      limits.join(" to "),
      typeof fallback === "number" ? `frozen at ${fallback}` : fallback,
    ]);
    const rest = wanted
      ? alignColumns([["Parameter", "Unit", "Limits", "If it is not given"], ...details])
      : ["Also atable{FILE}, mtable{FILE}, etable{FILE}, and your own under `components` in a fit file."];
    writeStdout([...lines, "", ...rest, ""].join("\n"));
  },
});
