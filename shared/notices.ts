/** Something the user should know that does not stop the work. A warning may bear on the result; a note does not. */
export interface Notice {
  readonly level: "note" | "warning";
  readonly text: string;
  /** A warning that the result is biased. It comes before all others, and the command repeats it after the results. */
  readonly isUrgent?: boolean;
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

  warnFirst(text: string): void {
    this.add({ level: "warning", text, isUrgent: true }, this.all.filter(({ isUrgent }) => isUrgent).length);
  }

  add(notice: Notice, position = this.all.length): void {
    if (!this.all.some(({ text }) => text === notice.text)) this.all.splice(position, 0, notice);
  }
}
