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

  observe(columns: string[][]): void {
    for (const [at, cells] of columns.entries()) {
      let open = this.#open[at];
      for (let row = 0; row < cells.length && open?.length !== 0; row++) {
        const cell = cells[row];
        // A whole number is a number too, so nothing is ruled out while the narrowest form fits.
        if (open?.[0][1].test(cell) || NO_VALUE.test(cell)) continue;
        open = (open ?? FORMS).filter(([, form]) => form.test(cell));
      }
      this.#open[at] = open;
    }
  }

  of(at: number): ColumnType {
    return this.#open[at]?.[0]?.[0] ?? 'string';
  }
}

/** Booleans are 0 and 1, times are UTC milliseconds, and NaN is null. */
export function typedColumn(cells: string[], type: ColumnType): Float64Array | (string | null)[] {
  if (type === 'string') return cells.map((cell) => cell || null);
  const parse = type === 'time' ? Date.parse : type === 'boolean' ? parseBoolean : Number;
  const numbers = new Float64Array(cells.length);
  for (let row = 0; row < cells.length; row++)
    numbers[row] = NO_VALUE.test(cells[row]) ? Number.NaN : parse(cells[row]);
  return numbers;
}

function parseBoolean(cell: string): number {
  return Number(cell.toLowerCase() === 'true');
}
