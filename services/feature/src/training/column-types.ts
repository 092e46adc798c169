import type { ColumnType } from '@portent/contracts';

/** From the narrowest. Leading zeros and numbers too long to be exact make a code, which stays text. */
const FORMS: [ColumnType, RegExp][] = [
  ['integer', /^-?(0|[1-9]\d{0,14})$/],
  ['number', /^(?!-?\d{16,}$)[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?$/i],
  ['boolean', /^(true|false)$/i],
  ['time', /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,3})?Z$/],
];

/** Finds for each column the narrowest type that holds every one of its cells. */
export class ColumnTypes {
  readonly #open: (typeof FORMS | undefined)[] = [];

  observe(rows: string[][]): void {
    for (const cells of rows) {
      for (let at = 0; at < cells.length; at++) {
        const cell = cells[at];
        const open = this.#open[at];
        // A whole number is a number too, so nothing is ruled out while the narrowest form fits.
        if (cell === '' || (open && (open.length === 0 || open[0][1].test(cell)))) continue;
        this.#open[at] = (open ?? FORMS).filter(([, form]) => form.test(cell));
      }
    }
  }

  of(at: number): ColumnType {
    return this.#open[at]?.[0]?.[0] ?? 'string';
  }
}

export function typedCell(cell: string, type: ColumnType): string | number | boolean | null {
  if (cell === '') return null;
  if (type === 'boolean') return cell.toLowerCase() === 'true';
  if (type === 'time') return Number.isNaN(Date.parse(cell)) ? null : Date.parse(cell);
  return type === 'string' ? cell : Number(cell);
}
