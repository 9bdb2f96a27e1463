// results.csv: a row for each fit, with what it stands for before its numbers, and any error after them.
import type { CampaignView } from "./view.js";

type Cells = [name: string, value: number | string][];

export function* namedRows(view: CampaignView): Generator<Cells> {
  const { inputs, cells, shape } = view.record;
  for (const { fit, row, error, warnings } of view.all) {
    const { cell, trueModel } = view.placeOf(fit);
    const source = inputs.kind === "table" ? inputs.table.rows[fit - 1] : undefined;
    const leading: Cells =
      inputs.kind === "table"
        ? [
            ["name", source!.name],
            ["file", source!.values.file ?? ""],
            ...inputs.table.kept.map((name, k): Cells[number] => [name, source!.kept[k]]),
          ]
        : [
            ...Object.entries(cells[cell].grid),
            ...(shape.models.length > 1
              ? [["true_model", shape.models[trueModel].prefix.slice(0, -1)] as Cells[number]]
              : []),
          ];
    const taken = new Set([...view.table.columns, "error", "warnings"]);
    yield [
      ["fit", fit],
      ...leading.map(([name, value]): Cells[number] => [taken.has(name) ? `${name}_given` : name, value]),
      ...view.table.columns.slice(1).map((name, k): Cells[number] => [name, row[k + 1]]),
      ...(
        [
          ["error", error],
          ["warnings", warnings],
        ] as const
      ).map(([name, text]): Cells[number] => [name, text.replaceAll("\n", " ")]),
    ];
  }
}
