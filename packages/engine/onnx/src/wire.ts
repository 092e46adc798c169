// Finds and replaces nested protobuf messages without a schema. Decoding a model with a schema would drop the fields
// of newer ONNX versions when it is written again.
import protobuf from 'protobufjs/minimal.js';

const [VARINT, BYTES, GROUP] = [0, 2, 3];

export class MalformedModel extends Error {
  override readonly message = 'protobuf parsing failed';
}

export interface Field {
  number: number;
  /** False for a single number. */
  isBytes: boolean;
  /** The field's content, without its tag and length. */
  value: Buffer;
  start: number;
  end: number;
}

/** The fields of a message that have one of these numbers, in order. */
export function* fieldsOf(message: Buffer, numbers: number[]): Generator<Field> {
  const reader = protobuf.Reader.create(message);
  try {
    while (reader.pos < reader.len) {
      const start = reader.pos;
      const tag = reader.uint32();
      const [number, type] = [tag >>> 3, tag & 7];
      // ONNX has no groups, and skipping nested ones would recurse without bound.
      if (number === 0 || type === GROUP) throw new MalformedModel();
      const length = type === BYTES ? reader.uint32() : undefined;
      const from = reader.pos;
      if (length === undefined) reader.skipType(type);
      else reader.skip(length);
      if (numbers.includes(number))
        yield { number, isBytes: type === BYTES, value: message.subarray(from, reader.pos), start, end: reader.pos };
    }
  } catch {
    throw new MalformedModel();
  }
}

/** The nested messages or texts with that field number. */
export function valuesOf(message: Buffer, number: number): Buffer[] {
  return [...fieldsOf(message, [number])].filter(({ isBytes }) => isBytes).map(({ value }) => value);
}

/** If the field is repeated, its last value counts. */
export function textOf(message: Buffer, number: number): string {
  return valuesOf(message, number).at(-1)?.toString() ?? '';
}

/**
 * Copies a message, replacing each field with one of `numbers` by the encoded field that `replace` returns. Undefined
 * keeps the field.
 */
export function replaceFields(
  message: Buffer,
  numbers: number[],
  replace: (field: Field) => Buffer | undefined,
): Buffer {
  const parts: Buffer[] = [];
  let copied = 0;
  for (const found of fieldsOf(message, numbers)) {
    const replacement = found.isBytes ? replace(found) : undefined;
    if (!replacement) continue;
    parts.push(message.subarray(copied, found.start), replacement);
    copied = found.end;
  }
  return Buffer.concat([...parts, message.subarray(copied)]);
}

/** Encodes a field that holds one whole number from 0, or a sequence of texts and encoded fields. */
export function field(number: number, ...parts: [number] | (string | Buffer)[]): Buffer {
  const writer = protobuf.Writer.create();
  if (typeof parts[0] === 'number')
    return writer
      .uint32(number * 8 + VARINT)
      .uint64(parts[0])
      .finish() as Buffer;
  const body = (parts as (string | Buffer)[]).map((part) => (typeof part === 'string' ? Buffer.from(part) : part));
  return writer
    .uint32(number * 8 + BYTES)
    .bytes(Buffer.concat(body))
    .finish() as Buffer;
}

/** Encodes a field of whole numbers from 0. */
export function packedInts(number: number, values: number[]): Buffer {
  const writer = protobuf.Writer.create()
    .uint32(number * 8 + BYTES)
    .fork();
  for (const value of values) writer.uint64(value);
  return writer.ldelim().finish() as Buffer;
}
