import { PortentError, quote, suggest } from '@portent/errors';
import type { Field, FieldType, Primitive } from '../metadata/schema.ts';

export type Row = Record<string, unknown>;

/** A row as Parquet takes it, with a value for each field. Longs, and times in microseconds, are bigints. */
export type Cells = unknown[];

type Convert = (value: unknown) => unknown;

const ISO_TIME = /^(\d{4}|[+-]\d{6})-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,3}(\d{0,3})\d*)?(?:Z|[+-]\d\d:\d\d)$/;

/** Each converter returns undefined for a value that does not fit. */
const PRIMITIVES: Record<Primitive, Convert> = {
  string: (value) => (typeof value === 'string' ? value.toWellFormed() : undefined),
  boolean: (value) => (typeof value === 'boolean' ? value : undefined),
  int: (value) => (typeof value === 'number' && (value | 0) === value ? value | 0 : undefined),
  long(value) {
    if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : undefined;
    return Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
  },
  double: (value) => (typeof value === 'number' ? value : undefined),
  timestamptz(value) {
    const parts = typeof value === 'string' && ISO_TIME.exec(value);
    const timeMs = parts ? Date.parse(value) : Number.NaN;
    if (!parts || Number.isNaN(timeMs)) return undefined;
    const micros = BigInt(timeMs) * 1000n;
    return parts[2] ? micros + BigInt(parts[2].padEnd(3, '0')) : micros;
  },
};

/** Checks and copies a row of the API. */
export function rowConverter(fields: Field[], path = ''): (row: Row) => Cells {
  const names = new Set(fields.map(({ name }) => name));
  const converters = fields.map(({ name, type, required }) => converter(type, required, path + name));
  return (row) => {
    for (const name in row) {
      if (names.has(name) || row[name] === undefined) continue;
      throw new PortentError('invalid', `The table has no column ${quote(path + name)}. ${suggest(name, names)}`);
    }
    return fields.map(({ name }, at) => converters[at](Object.hasOwn(row, name) ? row[name] : null));
  };
}

function converter(type: FieldType, required: boolean, path: string): Convert {
  const convert = typeof type === 'string' ? PRIMITIVES[type as Primitive] : nestedConverter(type, path);
  return (value) => {
    const isNull = value === null || value === undefined;
    if (isNull && !required) return null;
    const converted = isNull ? undefined : convert(value);
    if (converted !== undefined) return converted;
    const kind = typeof type === 'string' ? type : type.type;
    const shown = typeof value === 'bigint' ? value : quote(value);
    throw new PortentError('invalid', `The ${kind} column ${quote(path)} cannot hold ${shown}.`);
  };
}

function nestedConverter(type: Exclude<FieldType, string>, path: string): Convert {
  if (type.type === 'map') return () => undefined;
  if (type.type === 'list') {
    const convert = converter(type.element, type['element-required'], `${path}[]`);
    return (value) => (Array.isArray(value) ? Array.from(value, convert) : undefined);
  }
  const convert = rowConverter(type.fields, `${path}.`);
  return (value) => {
    if (typeof value !== 'object' || Array.isArray(value)) return undefined;
    return Object.fromEntries(convert(value as Row).map((cell, at) => [type.fields[at].name, cell]));
  };
}

/** Roughly the memory that a value takes. */
export function bytesHeldBy(value: unknown): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value !== 'object' || value === null) return 16;
  let bytes = 32;
  for (const member of Array.isArray(value) ? value : Object.values(value)) bytes += bytesHeldBy(member);
  return bytes;
}
