import { gunzipSync } from 'node:zlib';
import { PortentError, quote } from '@portent/errors';
import { parquetMetadata, parquetReadObjects, parquetSchema, type SchemaElement, type SchemaTree } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import type { Field, FieldType } from '../metadata/schema.ts';
import { writableFields, writableType } from './parquet-schema.ts';
import type { Cells, Row } from './rows.ts';

type Convert = (value: unknown) => unknown;

/** The defaults would drop microseconds, and a byte order mark at the start of a string. */
const EXACT_PARSERS = {
  timestampFromMicroseconds: (micros: bigint) => micros,
  stringFromBytes: (bytes: Uint8Array) => bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString(),
};

/** The Parquet types that each Iceberg type may be stored as. A column may have been widened since. */
const STORED_AS: Record<string, string[] | undefined> = {
  string: ['BYTE_ARRAY STRING', 'BYTE_ARRAY UTF8'],
  boolean: ['BOOLEAN'],
  int: ['INT32'],
  long: ['INT64', 'INT32'],
  double: ['DOUBLE', 'FLOAT'],
  timestamptz: ['INT64 MICROS', 'INT64 TIMESTAMP_MICROS'],
};

/**
 * Yields a data file's rows, a row group at a time, as cells of the table's writable fields. Columns are matched by id.
 * A file that cannot be carried over exactly throws an "unsupported" error.
 */
export async function* readDataFile(bytes: Buffer, url: string, fields: Field[]): AsyncIterable<Cells[]> {
  const file = new Uint8Array(bytes).buffer;
  const metadata = parquetMetadata(file);
  const cellsOf = membersReader(fields, parquetSchema(metadata), url);
  const codecs = { ...compressors, GZIP: (input: Uint8Array) => new Uint8Array(gunzipSync(input)) };
  let rowStart = 0;
  for (const group of metadata.row_groups) {
    const rowEnd = rowStart + Number(group.num_rows);
    const options = { file, metadata, rowStart, rowEnd, compressors: codecs, parsers: EXACT_PARSERS };
    yield (await parquetReadObjects(options)).map(cellsOf);
    rowStart = rowEnd;
  }
}

function membersReader(fields: Field[], { children }: SchemaTree, url: string): (row: Row) => Cells {
  const unnumbered = children.find(({ element }) => element.field_id === undefined);
  if (unnumbered) throw unsupported(unnumbered, url);
  const readers = fields.flatMap((field) => {
    const node = children.find(({ element }) => element.field_id === field.id);
    if (!node) return writableType(field.type) ? [() => null] : [];
    const convert = reader(field.type, node, url);
    return [(row: Row) => convert(row[node.element.name])];
  });
  return (row) => readers.map((read) => read(row));
}

function reader(type: FieldType, node: SchemaTree, url: string): Convert {
  if (!writableType(type) || node.element.repetition_type === 'REPEATED') throw unsupported(node, url);
  const convert = presentReader(type, node, url);
  return (value) => (value === null || value === undefined ? null : convert(value));
}

function presentReader(type: FieldType, node: SchemaTree, url: string): Convert {
  if (typeof type === 'string') {
    if (!STORED_AS[type]?.includes(storedTypeOf(node.element))) throw unsupported(node, url);
    return type === 'long' ? (value) => BigInt(value as number) : (value) => value;
  }
  if (type.type === 'struct') {
    const names = writableFields(type.fields).map(({ name }) => name);
    const cellsOf = membersReader(type.fields, node, url);
    return (value) => Object.fromEntries(cellsOf(value as Row).map((cell, at) => [names[at], cell]));
  }
  const element = node.children[0]?.children[0];
  const isList = type.type === 'list' && node.element.converted_type === 'LIST';
  if (!isList || element?.element.field_id !== type['element-id']) throw unsupported(node, url);
  const convert = reader(type.element, element, url);
  return (value) => Array.from(value as unknown[], convert);
}

function storedTypeOf({ type, logical_type: logical, converted_type: converted }: SchemaElement): string {
  const annotation = logical?.type === 'TIMESTAMP' ? logical.unit : (logical?.type ?? converted);
  return annotation ? `${type} ${annotation}` : String(type);
}

function unsupported({ path }: SchemaTree, url: string): PortentError {
  return new PortentError('unsupported', `The column ${quote(path.join('.'))} of ${url} cannot be rewritten exactly.`);
}
