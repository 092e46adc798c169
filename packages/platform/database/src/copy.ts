import { setImmediate as nextTurn } from 'node:timers/promises';

interface Values {
  boolean: boolean;
  integer: number;
  bigint: number;
  float8: number;
  text: string;
  bytea: Buffer;
}

export type ColumnType = keyof Values;
export type ColumnTypes = Record<string, ColumnType>;
export type RowOf<Types extends readonly ColumnType[]> = { -readonly [At in keyof Types]: Values[Types[At]] };

const SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const END = Buffer.from([0xff, 0xff]);
const FIXED_BYTES = 8;
const ROWS_IN_ONE_TURN = 2000;

/** Postgres's binary COPY format, which spares both sides the writing and parsing of text. */
export async function* encodeCopy(columns: ColumnTypes, rows: unknown[][]): AsyncGenerator<Buffer> {
  const types = Object.values(columns);
  for (let from = 0; from < rows.length; from += ROWS_IN_ONE_TURN) {
    if (from > 0) await nextTurn();
    const to = from + ROWS_IN_ONE_TURN;
    yield encodeRows(types, rows.slice(from, to), from === 0, to >= rows.length);
  }
}

function encodeRows(types: ColumnType[], rows: unknown[][], isFirst: boolean, isLast: boolean): Buffer {
  let mostBytes = SIGNATURE.length + rows.length * (2 + (4 + FIXED_BYTES) * types.length) + END.length;
  for (const [column, type] of types.entries()) {
    if (type !== 'text' && type !== 'bytea') continue;
    for (const row of rows)
      mostBytes += (type === 'text' ? 3 : 1) * ((row[column] as string | Buffer | null)?.length ?? 0);
  }

  const data = Buffer.allocUnsafe(mostBytes);
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  let at = isFirst ? SIGNATURE.copy(data) : 0;
  for (const row of rows) {
    view.setInt16(at, types.length);
    at += 2;
    for (let column = 0; column < types.length; column++) {
      const bytes = row[column] === null ? -1 : writeValue(data, view, at + 4, types[column], row[column]);
      view.setInt32(at, bytes);
      at += 4 + Math.max(0, bytes);
    }
  }
  return data.subarray(0, at + (isLast ? END.copy(data, at) : 0));
}

/** Returns its length. */
function writeValue(data: Buffer, view: DataView, at: number, type: ColumnType, value: unknown): number {
  switch (type) {
    case 'text':
      return data.write(value as string, at);
    case 'bytea':
      data.set(value as Buffer, at);
      return (value as Buffer).length;
    case 'bigint':
      view.setBigInt64(at, BigInt(value as number));
      return 8;
    case 'float8':
      view.setFloat64(at, value as number);
      return 8;
    case 'integer':
      return data.writeInt32BE(value as number, at) - at;
    case 'boolean':
      data[at] = Number(value);
      return 1;
  }
}

/** The rows of a whole answer. Their `bytea` values are views of `data`. */
export function decodeCopy(types: readonly ColumnType[], data: Buffer): unknown[][] {
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  const rows: unknown[][] = [];
  for (let at = SIGNATURE.length; at < data.length - END.length; ) {
    if (view.getInt16(at) !== types.length) throw new Error(`the query does not give ${types.length} columns`);
    at += 2;
    const row = new Array<unknown>(types.length);
    for (let column = 0; column < types.length; column++) {
      const bytes = view.getInt32(at);
      at += 4;
      row[column] = bytes < 0 ? null : readValue(data, view, at, types[column], bytes);
      at += Math.max(0, bytes);
    }
    rows.push(row);
  }
  return rows;
}

function readValue(data: Buffer, view: DataView, at: number, type: ColumnType, bytes: number): unknown {
  if (type === 'text') return data.toString('utf8', at, at + bytes);
  if (type === 'bytea') return data.subarray(at, at + bytes);
  if (type === 'bigint' && bytes === 8) return view.getInt32(at) * 2 ** 32 + view.getUint32(at + 4);
  if (type === 'float8' && bytes === 8) return view.getFloat64(at);
  if (type === 'integer' && bytes === 4) return view.getInt32(at);
  if (type === 'boolean' && bytes === 1) return data[at] === 1;
  throw new Error(`a column of ${bytes} bytes is no ${type}`);
}
