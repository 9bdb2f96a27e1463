import type { ModelDescription } from "./fit-description.js";
import { sliceTable } from "./models/table-model.js";

/** Interpolates each table model at its fixed parameters, once, so that only the axes of the others remain. */
export function withSlicedTables(description: ModelDescription): ModelDescription {
  const { slots, slotsOfInstance } = description.parameters;
  const instances = description.instances.map((instance, index) => {
    const fixed = slotsOfInstance[index]
      .map((slot) => slots[slot].rule)
      .map((rule) => (rule.kind === "fixed" ? rule.value : undefined));
    return instance.table ? { ...instance, table: sliceTable(instance.table, fixed) } : instance;
  });
  return { ...description, instances };
}
