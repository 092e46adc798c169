export type ColumnTypes = Record<string, 'boolean' | 'integer' | 'bigint' | 'float8' | 'text' | 'bytea'>;

const SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const FIXED_BYTES = { boolean: 1, integer: 4, bigint: 8, float8: 8 };

/** Postgres's binary COPY format, which spares both sides the writing and parsing of text. */
export function encodeCopy(columns: ColumnTypes, rows: unknown[][]): Buffer {
  const types = Object.values(columns);
  const bytesOf = (value: unknown, type: (typeof types)[number]) =>
    type === 'text' || type === 'bytea' ? Buffer.byteLength(value as string | Buffer) : FIXED_BYTES[type];

  let size = SIGNATURE.length + rows.length * (2 + 4 * types.length) + 2;
  for (const row of rows) {
    for (let column = 0; column < types.length; column++)
      if (row[column] !== null) size += bytesOf(row[column], types[column]);
  }

  const data = Buffer.allocUnsafe(size);
  let at = SIGNATURE.copy(data);
  for (const row of rows) {
    at = data.writeInt16BE(types.length, at);
    for (let column = 0; column < types.length; column++) {
      const value = row[column];
      const type = types[column];
      at = data.writeInt32BE(value === null ? -1 : bytesOf(value, type), at);
      if (value === null) continue;
      if (type === 'text') at += data.write(value as string, at);
      else if (type === 'bytea') at += (value as Buffer).copy(data, at);
      else if (type === 'bigint') at = data.writeBigInt64BE(BigInt(value as number), at);
      else if (type === 'float8') at = data.writeDoubleBE(value as number, at);
      else if (type === 'integer') at = data.writeInt32BE(value as number, at);
      else at = data.writeUInt8(Number(value), at);
    }
  }
  data.writeInt16BE(-1, at);
  return data;
}
