import type { Type, Value } from '@portent/expressions';

/** What a model is asked about: the rows of a request, events of a stream, or the entities of a run. */
export interface Rows {
  count: number;
  columns: ReadonlySet<string>;
  /** Refuses a value that is not of that type. `timezone` is for times without an offset. */
  read(column: string, type: Type, timezone: string): Value[];
  select(places: number[]): Rows;
}

/** Reads the first of these columns that the rows have. */
export function readFirst(rows: Rows, columns: string[], type: Type, timezone = 'UTC'): Value[] | undefined {
  const column = columns.find((name) => rows.columns.has(name));
  return column === undefined ? undefined : rows.read(column, type, timezone);
}
