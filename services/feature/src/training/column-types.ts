import type { ColumnType } from '@portent/contracts';

/** Ordered from the narrowest type. Leading zeros, or too many digits to be exact, mark a code, which stays text. */
const FORMS: [ColumnType, RegExp][] = [
  ['integer', /^-?(0|[1-9]\d{0,14})$/],
  ['number', /^(?!-?\d{16,}$)[+-]?((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?$/i],
  ['boolean', /^(true|false)$/i],
  ['time', /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,3})?Z$/],
];

/** How R, pandas and spreadsheets write no value. In a column of text, these are text. */
const NO_VALUE = /^(|NA|N\/A|n\/a|#N\/A|NaN|nan|null|NULL|[+-]?inf(inity)?|[+-]?Inf(inity)?)$/;

/** Finds for each column the narrowest type that holds every one of its cells. */
export class ColumnTypes {
  readonly #open: (typeof FORMS | undefined)[] = [];

  observe(rows: string[][]): void {
    for (const cells of rows) {
      for (let at = 0; at < cells.length; at++) {
        const cell = cells[at];
        const open = this.#open[at];
        // A whole number is a number too, so nothing is ruled out while the narrowest form fits.
        if ((open && (open.length === 0 || open[0][1].test(cell))) || NO_VALUE.test(cell)) continue;
        this.#open[at] = (open ?? FORMS).filter(([, form]) => form.test(cell));
      }
    }
  }

  of(at: number): ColumnType {
    return this.#open[at]?.[0]?.[0] ?? 'string';
  }
}

export function typedCell(cell: string, type: ColumnType): string | number | boolean | null {
  if (cell === '' || (type !== 'string' && NO_VALUE.test(cell))) return null;
  if (type === 'boolean') return cell.toLowerCase() === 'true';
  if (type === 'time') return Number.isNaN(Date.parse(cell)) ? null : Date.parse(cell);
  return type === 'string' ? cell : Number(cell);
}
