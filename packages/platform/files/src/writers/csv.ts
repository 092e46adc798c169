import { closeSync, openSync, writeFileSync } from 'node:fs';

/** Null, undefined and numbers that are not finite are written as empty cells. A list is joined with semicolons. */
export type CsvCell = string | number | boolean | null | undefined | readonly string[];

const FLUSH_CHARACTERS = 64 * 1024;
const NEEDS_CARE = /^[\s=+\-@＝＋－＠]|[",;\t\r\n]/;
/** Where a spreadsheet may start a cell. Some locales split on semicolons and tabs, even between quotes. */
const FORMULA_START = /(^|[;\t\r\n])(?=[ "]{0,64}[=+\-@＝＋－＠]|[ "]{65})/g;
const NEGATIVE_NUMBER = /^-\d+(\.\d+)?(e[+-]?\d+)?$/i;

/** One line of CSV, with its line end. Text that a spreadsheet would run as a formula gets an apostrophe first. */
export function csvLine(cells: readonly CsvCell[]): string {
  let line = '';
  for (let index = 0; index < cells.length; index++)
    line += index === 0 ? csvField(cells[0]) : `,${csvField(cells[index])}`;
  return `${line}\n`;
}

export function csvField(cell: CsvCell): string {
  if (cell === null || cell === undefined) return '';
  if (typeof cell === 'number') return Number.isFinite(cell) ? String(cell) : '';
  if (typeof cell === 'boolean') return String(cell);
  const text = typeof cell === 'string' ? cell : cell.join(';');
  if (!NEEDS_CARE.test(text) || NEGATIVE_NUMBER.test(text)) return text;
  return `"${text.replace(FORMULA_START, "$1'").replaceAll('"', '""')}"`;
}

/** Writes a file line by line in constant memory. Writes block, which suits a command and needs no back-pressure. */
export class LineWriter {
  private readonly file: number;
  private pending = '';

  constructor(path: string) {
    this.file = openSync(path, 'w');
  }

  /** Takes a line with its line end. */
  writeLine(line: string): void {
    this.pending += line;
    if (this.pending.length >= FLUSH_CHARACTERS) this.flush();
  }

  close(): void {
    try {
      this.flush();
    } finally {
      closeSync(this.file);
    }
  }

  private flush(): void {
    writeFileSync(this.file, this.pending);
    this.pending = '';
  }
}

export class CsvWriter extends LineWriter {
  constructor(path: string, columns: readonly string[]) {
    super(path);
    this.write(columns);
  }

  write(cells: readonly CsvCell[]): void {
    this.writeLine(csvLine(cells));
  }
}

/** Writes a whole file, and returns the number of its rows. */
export function writeCsv<Column extends string>(
  path: string,
  columns: readonly Column[],
  rows: Iterable<Record<NoInfer<Column>, CsvCell>>,
): number {
  const writer = new CsvWriter(path, columns);
  let count = 0;
  for (const row of rows) {
    writer.write(columns.map((column) => row[column]));
    count++;
  }
  writer.close();
  return count;
}
