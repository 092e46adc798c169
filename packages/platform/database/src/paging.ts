import { PortentError } from '@portent/errors';
import type { Sql } from './database.ts';

export type PageRequest = { limit: number; cursor?: string };
type Page<Item> = { items: Item[]; next: string | null };

/** A WHERE clause and its parameters, built from the filters that a request has. */
export class Conditions {
  readonly parameters: unknown[] = [];
  readonly #clauses: string[] = [];

  /** Each `?` takes the next value. The clause is left out when a value is undefined. */
  add(clause: string, ...values: unknown[]): this {
    if (values.includes(undefined)) return this;
    this.#clauses.push(clause.replaceAll('?', () => `$${this.parameters.push(values.shift())}`));
    return this;
  }

  get sql(): string {
    return this.#clauses.join(' AND ') || 'true';
  }
}

/** The rows of a table that meet the conditions, in the order of a column that counts up. */
export class Listing<Row> extends Conditions {
  constructor(
    private readonly database: Sql,
    private readonly table: string,
    private readonly options: { by?: string; columns?: string; oldestFirst?: boolean } = {},
  ) {
    super();
  }

  rows(limit: number): Promise<Row[]> {
    const { by = 'number', columns = '*', oldestFirst } = this.options;
    const order = `ORDER BY ${by} ${oldestFirst ? 'ASC' : 'DESC'} LIMIT ${limit}`;
    return this.database.query(`SELECT ${columns} FROM ${this.table} WHERE ${this.sql} ${order}`, this.parameters);
  }

  async first(): Promise<Row | undefined> {
    return (await this.rows(1))[0];
  }

  async page<Item = Row>({ cursor, limit }: PageRequest, itemOf?: (row: Row) => Item): Promise<Page<Item>> {
    const { by = 'number', oldestFirst } = this.options;
    this.add(`${by} ${oldestFirst ? '>' : '<'} ?::bigint`, decodeCursor(cursor, 'number')[0]);
    return pageFrom(await this.rows(limit + 1), limit, (row) => [row[by as keyof Row] as number], itemOf);
  }
}

type Key = (string | number)[];

/** Makes a page of rows that were fetched with `LIMIT limit + 1`. The cursor is the sort key of its last row. */
export function pageFrom<Row, Item = Row>(
  rows: Row[],
  limit: number,
  keyOf: (row: Row) => Key,
  itemOf = (row: Row) => row as unknown as Item,
): Page<Item> {
  const next = rows.length > limit ? Buffer.from(JSON.stringify(keyOf(rows[limit - 1]))).toString('base64url') : null;
  return { items: rows.slice(0, limit).map(itemOf), next };
}

/** The sort key in a cursor; without a cursor, an empty list. */
export function decodeCursor(
  cursor: string | undefined,
  ...types: ('string' | 'number')[]
): (Key[number] | undefined)[] {
  if (cursor === undefined) return [];
  const fits = (part: unknown, index: number) =>
    types[index] === 'number' ? Number.isSafeInteger(part) : typeof part === 'string' && !part.includes('\0');
  try {
    const key: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString());
    if (Array.isArray(key) && key.length === types.length && key.every(fits)) return key;
  } catch {
    // Refused below, like any other cursor that this list did not give out.
  }
  throw new PortentError(
    'invalid',
    'The cursor is not one of this list. Pass the "next" of the page before, unchanged.',
  );
}

/** A page of a list that is in memory, in the order of its items' names. */
export function pageOfNamed<Item>(
  items: Item[],
  { limit, cursor }: PageRequest,
  nameOf: (item: Item) => string,
): Page<Item> {
  const [after = ''] = decodeCursor(cursor, 'string');
  const rest = items.filter((item) => nameOf(item) > after).sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1));
  return pageFrom(rest, limit, (item) => [nameOf(item)]);
}
