/** Something the user should know that does not stop the work. A warning may bear on the result; a note does not. */
export interface Notice {
  readonly level: "note" | "warning";
  readonly text: string;
}

/** Collects notices, each text once, so that input is checked in full before anything is printed. */
export class Notices {
  readonly all: Notice[] = [];

  get warnings(): string[] {
    return this.all.flatMap(({ level, text }) => (level === "warning" ? [text] : []));
  }

  note(text: string): void {
    this.add({ level: "note", text });
  }

  warn(text: string): void {
    this.add({ level: "warning", text });
  }

  private add(notice: Notice): void {
    if (!this.all.some(({ text }) => text === notice.text)) this.all.push(notice);
  }
}
