// Protobuf's wire format, as far as it takes to find and replace nested messages. Decoding a model with a schema
// would copy all its weights, and drop the fields of newer ONNX versions when it is written again.

const [VARINT, FIXED_64, BYTES, FIXED_32] = [0, 1, 2, 5];
const MAX_VARINT_BYTES = 10;

export class MalformedModel extends Error {
  override readonly message = 'protobuf parsing failed';
}

export interface Field {
  number: number;
  /** False for a single number. */
  isBytes: boolean;
  /** Without its tag and length. */
  value: Buffer;
  start: number;
  end: number;
}

/** The fields of a message that have one of these numbers, in order. */
export function* fieldsOf(message: Buffer, numbers: number[]): Generator<Field> {
  let at = 0;
  const readVarint = () => {
    for (let value = 0, index = 0; index < MAX_VARINT_BYTES && at < message.length; index++) {
      const byte = message[at++];
      value += (byte & 127) * 128 ** index;
      if (byte < 128) return value;
    }
    throw new MalformedModel();
  };
  while (at < message.length) {
    const start = at;
    const tag = readVarint();
    const [number, type] = [tag >>> 3, tag & 7];
    if (number === 0 || tag >= 2 ** 32) throw new MalformedModel();
    const length = type === BYTES ? readVarint() : 0;
    const from = at;
    if (type === VARINT) readVarint();
    else if (type === BYTES) at += length;
    else if (type === FIXED_32) at += 4;
    else if (type === FIXED_64) at += 8;
    else throw new MalformedModel();
    if (at > message.length) throw new MalformedModel();
    if (numbers.includes(number))
      yield { number, isBytes: type === BYTES, value: message.subarray(from, at), start, end: at };
  }
}

/** Each message or text under that number. */
export function valuesOf(message: Buffer, number: number): Buffer[] {
  return [...fieldsOf(message, [number])].filter(({ isBytes }) => isBytes).map(({ value }) => value);
}

/** Of several, the last one counts. */
export function textOf(message: Buffer, number: number): string {
  return valuesOf(message, number).at(-1)?.toString() ?? '';
}

/** A copy in which each of those fields is what `replace` gives, whole and encoded, or unchanged for undefined. */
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

/** Encodes a field: one whole number from 0, or texts and fields in a row. */
export function field(number: number, ...parts: [number] | (string | Buffer)[]): Buffer {
  if (typeof parts[0] === 'number') return Buffer.concat([varint(number * 8 + VARINT), varint(parts[0])]);
  const body = (parts as (string | Buffer)[]).map((part) => (typeof part === 'string' ? Buffer.from(part) : part));
  const length = body.reduce((sum, part) => sum + part.length, 0);
  return Buffer.concat([varint(number * 8 + BYTES), varint(length), ...body]);
}

/** Encodes a field of whole numbers from 0. */
export function packedInts(number: number, values: number[]): Buffer {
  return field(number, Buffer.concat(values.map(varint)));
}

function varint(value: number): Buffer {
  if (value < 128) return Buffer.from([value]);
  return Buffer.concat([Buffer.from([(value % 128) + 128]), varint(Math.floor(value / 128))]);
}
