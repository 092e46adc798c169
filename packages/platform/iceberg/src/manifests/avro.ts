// Avro's container format around avsc's records. avsc's own streams compile the schema for every file, and do not
// report a file that was cut short, which here would make live files look like orphans.
import { randomBytes } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { messageOf, PortentError } from '@portent/errors';
import avro from 'avsc';

/** A bigint only where a number would lose digits. */
export type Long = number | bigint;

const MAGIC = Buffer.from('Obj\x01');
const RECORDS_IN_BLOCK = 200;
const MAX_CACHED_TYPES = 32;

const SYNC = { name: 'sync', type: { type: 'fixed', name: 'sync', size: 16 } };
const HEADER = compile({
  type: 'record',
  name: 'header',
  fields: [
    { name: 'magic', type: { type: 'fixed', name: 'magic', size: MAGIC.length } },
    { name: 'meta', type: { type: 'map', values: 'bytes' } },
    SYNC,
  ],
});
const BLOCK = compile({
  type: 'record',
  name: 'block',
  fields: [{ name: 'count', type: 'long' }, { name: 'data', type: 'bytes' }, SYNC],
});

const types = new Map<string, avro.Type>();

export function encodeAvro(schema: object, entries: Record<string, string>, records: object[]): Buffer {
  const text = JSON.stringify(schema);
  const type = typeOf(text);
  const sync = randomBytes(16);
  const all = Object.entries({ ...entries, 'avro.schema': text, 'avro.codec': 'deflate' });
  const meta = Object.fromEntries(all.map(([name, value]) => [name, Buffer.from(value)]));
  const parts = [HEADER.toBuffer({ magic: MAGIC, meta, sync })];
  for (let start = 0; start < records.length; start += RECORDS_IN_BLOCK) {
    const block = records.slice(start, start + RECORDS_IN_BLOCK).map((record) => type.toBuffer(record));
    parts.push(BLOCK.toBuffer({ count: block.length, data: deflateRawSync(Buffer.concat(block)), sync }));
  }
  return Buffer.concat(parts);
}

export function decodeAvro<Item>(bytes: Buffer, url: string): Item[] {
  try {
    const file = new Cursor(bytes);
    const { magic, meta, sync } = file.next(HEADER);
    if (!MAGIC.equals(magic)) throw new Error('it is not Avro');
    const codec = String(meta['avro.codec'] ?? 'null');
    if (codec !== 'null' && codec !== 'deflate') throw new Error(`its codec ${codec} is not supported`);
    const type = typeOf(String(meta['avro.schema']));
    const records: Item[] = [];
    while (file.offset < bytes.length) {
      const block = file.next(BLOCK);
      if (!sync.equals(block.sync)) throw new Error('it is damaged');
      const data = new Cursor(codec === 'null' ? block.data : inflateRawSync(block.data));
      for (let left = block.count; left > 0; left--) records.push(data.next(type));
    }
    return records;
  } catch (error) {
    throw new PortentError('failed', `Cannot read ${url}: ${messageOf(error)}.`);
  }
}

class Cursor {
  offset = 0;

  constructor(readonly bytes: Buffer) {}

  next(type: avro.Type) {
    const { value, offset } = type.decode(this.bytes, this.offset);
    if (offset < 0) throw new Error('it is cut short');
    this.offset = offset;
    return value;
  }
}

function typeOf(schemaText: string): avro.Type {
  if (types.size > MAX_CACHED_TYPES) types.clear();
  const type = types.get(schemaText) ?? compile(JSON.parse(schemaText));
  types.set(schemaText, type);
  return type;
}

function compile(schema: object): avro.Type {
  const long = avro.types.LongType.__with({
    fromBuffer(bytes: Buffer): Long {
      const value = bytes.readBigInt64LE();
      return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    },
    toBuffer(value: Long) {
      const bytes = Buffer.allocUnsafe(8);
      bytes.writeBigInt64LE(BigInt(value));
      return bytes;
    },
    fromJSON: Number,
    toJSON: Number,
    isValid: (value: unknown) => typeof value === 'bigint' || Number.isSafeInteger(value),
    compare: (a: Long, b: Long) => Number(a > b) - Number(a < b),
  });
  // Wrapped unions are kept only where bare values would be ambiguous, which Iceberg's never are.
  return avro.Type.forSchema(schema as avro.Schema, { registry: { long }, wrapUnions: 'auto' });
}
