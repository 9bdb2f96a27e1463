/** Prints the title and head of a Markdown table, and returns a function that prints one row. */
export function startTable(title: string, columns: readonly string[]): (...cells: (string | number)[]) => void {
  const printRow = (...cells: (string | number)[]): void => console.log(`| ${cells.join(" | ")} |`);
  console.log(`\n## ${title}\n`);
  printRow(...columns);
  printRow(...columns.map((_, i) => (i === 0 ? "---" : "---:")));
  return printRow;
}
