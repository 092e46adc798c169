import { EXPECTED, type Invocation, isStorable, MAX_TEXT_LENGTH } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import type { Type, Value } from '@portent/expressions';
import type { Rows } from '@portent/prediction';
import { parseInstant } from '@portent/time';

const NULL = Number.NaN;

export class RequestRows implements Rows {
  readonly count: number;

  private constructor(
    readonly columns: ReadonlySet<string>,
    readonly cellAt: (row: number, column: string) => unknown,
    /** Each row's index in the whole request. */
    readonly places: number[],
    /** False where the order of the columns was lost in reading them. */
    readonly isOrdered = true,
  ) {
    this.count = places.length;
  }

  static of({ dataframe_records: records = [], dataframe_split: split }: Invocation): RequestRows {
    if (!split) {
      const columns = new Set(records.flatMap((record) => Object.keys(record)));
      const cellAt = (row: number, column: string) =>
        Object.hasOwn(records[row], column) ? records[row][column] : null;
      // JavaScript puts the keys that are whole numbers first, in rising order.
      const numbered = [...columns].filter((name) => /^(0|[1-9]\d*)$/.test(name));
      const isOrdered = numbered.length === 0 || [...columns].every((name, at) => name === String(at));
      return new RequestRows(columns, cellAt, [...records.keys()], isOrdered);
    }
    const { data, columns: names = [...(data[0] ?? []).keys()] } = split;
    const columns = new Map(names.map((name, at) => [String(name), at]));
    if (columns.size < names.length) throw new PortentError('invalid', 'Two of "columns" have the same name.');
    const uneven = data.findIndex((row) => row.length !== names.length);
    if (uneven >= 0)
      throw new PortentError(
        'invalid',
        `Row ${uneven} has ${data[uneven].length} values. Expected ${names.length}, one for each column.`,
      );
    return new RequestRows(new Set(columns.keys()), (row, column) => data[row][columns.get(column) as number], [
      ...data.keys(),
    ]);
  }

  cells(column: string): unknown[] {
    return this.places.map((row) => this.cellAt(row, column));
  }

  read(column: string, type: Type, timezone: string): Value[] {
    return this.cells(column).map((cell, at) => {
      const value = cell === null ? NULL : parseCell(cell, type, timezone);
      if (value !== undefined) return value;
      throw new PortentError(
        'invalid',
        `In row ${this.places[at]}, ${quote(column)} is ${quote(cell)}. Expected ${EXPECTED[type]}.`,
      );
    });
  }

  select(places: number[]): RequestRows {
    return new RequestRows(
      this.columns,
      this.cellAt,
      places.map((at) => this.places[at]),
      this.isOrdered,
    );
  }
}

/** A table that was read from CSV may hold its numbers as text, and its ids as numbers. */
function parseCell(cell: unknown, type: Type, timezone: string): Value | undefined {
  if (typeof cell === 'object') return undefined;
  const text = String(cell);
  if (type === 'string') return text.length <= MAX_TEXT_LENGTH && isStorable(text) ? text : undefined;
  if (text === '') return NULL;
  if (type === 'time') return parseInstant(cell, timezone) ?? undefined;
  if (/^(true|false)$/i.test(text)) return Number(text.toLowerCase() === 'true');
  if (!/^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text)) return undefined;
  return type === 'number' || text === '0' || text === '1' ? Number(text) : undefined;
}
