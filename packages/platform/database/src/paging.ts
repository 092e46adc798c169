import { PortentError } from '@portent/errors';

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

type Key = (string | number)[];

/** Makes a page of rows that were fetched with `LIMIT limit + 1`. The cursor is the sort key of its last row. */
export function pageFrom<Row, Item>(
  rows: Row[],
  limit: number,
  keyOf: (row: Row) => Key,
  itemOf: (row: Row) => Item,
): { items: Item[]; next: string | null } {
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
  { limit, cursor }: { limit: number; cursor?: string },
  nameOf: (item: Item) => string,
): { items: Item[]; next: string | null } {
  const [after = ''] = decodeCursor(cursor, 'string');
  const rest = items.filter((item) => nameOf(item) > after).sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1));
  return pageFrom(
    rest,
    limit,
    (item) => [nameOf(item)],
    (item) => item,
  );
}
