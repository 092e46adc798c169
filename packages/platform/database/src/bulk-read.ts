// As text, packed rows travel as hex and each number as digits. For many rows, COPY's binary form is far less work.
import { finished } from 'node:stream/promises';
import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { type ColumnType, decodeCopy, type RowOf } from './copy.ts';

export type Parameter = string | number | string[] | number[];

/** `types` are those of the query's columns, in order. A null comes as null, whatever the type says. */
export type BulkRead = <const Types extends readonly ColumnType[]>(
  types: Types,
  text: string,
  parameters: Parameter[],
) => Promise<RowOf<Types>[]>;

export function bulkReader(client: pg.ClientBase): BulkRead {
  return async (types, text, parameters) => {
    // COPY takes no parameters.
    const query = text.replace(/\$(\d+)/g, (_, number) => literal(parameters[number - 1]));
    const pieces: Buffer[] = [];
    const answer = client.query(copyStreams.to(`COPY (${query}) TO STDOUT (FORMAT binary)`));
    await finished(answer.on('data', (piece) => pieces.push(piece)));
    return decodeCopy(types, Buffer.concat(pieces)) as RowOf<typeof types>[];
  };
}

function literal(value: Parameter): string {
  const item = (one: string | number) => (typeof one === 'number' ? one : `"${one.replace(/["\\]/g, '\\$&')}"`);
  const text = Array.isArray(value) ? `{${value.map(item)}}` : String(value);
  if (text.includes('\0')) throw new Error('a parameter holds NUL');
  // An escape string means the same whatever the server's settings. pg's own escaping is too slow for long lists.
  return `E'${text.replace(/['\\]/g, '$&$&')}'`;
}
