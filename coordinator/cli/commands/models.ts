import type { ParameterSpec } from "../../../shared/xray/models/component.js";
import { table } from "../../report/summary.js";
import { toJson } from "../../store/run-files.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG } from "../common.js";
import { writeStdout } from "../terminal.js";

function defaultOf({ fallback }: ParameterSpec): string | number {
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
      parameters: parameters.map((own) => ({
        name: own.name,
        unit: own.unit,
        limits: own.limits,
        default: defaultOf(own),
      })),
    }));
    if (json) return void writeStdout(toJson(models));
    const lines = table(
      models.map(({ name, kind, summary, parameters }) => [
        name,
        kind,
        parameters.map((own) => own.name).join(" "),
        summary,
      ]),
    );
    const details = models[0].parameters.map(({ name, unit, limits, default: own }) => [
      name,
      unit,
      limits.join(" to "),
      typeof own === "number" ? `frozen at ${own}` : own,
    ]);
    const rest = wanted
      ? table([["Parameter", "Unit", "Limits", "If it is not given"], ...details])
      : ["Also atable{FILE}, mtable{FILE}, etable{FILE}, and your own under `components` in a fit file."];
    writeStdout([...lines, "", ...rest, ""].join("\n"));
  },
});
