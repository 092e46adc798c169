// A tensor's values as JSON, in which null stands for NaN.
import { getFloat16, setFloat16 } from '@petamoriken/float16';
import { PortentError, quote } from '@portent/errors';
import { ARRAYS, isFloat, type NumberType, sizeOf, type Tensor } from '@portent/inference';
import { datatypeOf } from './datatypes.ts';

const NOT_FINITE = new Map([
  ['NaN', Number.NaN],
  ['Infinity', Number.POSITIVE_INFINITY],
  ['-Infinity', Number.NEGATIVE_INFINITY],
]);

export type JsonValue = number | bigint | boolean | string | null;

/** `data` is flat, or nested as the shape says. */
export function tensorFromJson(name: string, type: string, dims: number[], data: unknown): Tensor {
  const mistake = (message: string) => new PortentError('invalid', `The input ${quote(name)} ${message}.`);
  let values: unknown[] = Array.isArray(data) ? data : [data];
  for (let depth = 0; Array.isArray(values[0]); depth++) {
    const isEven = values.every((part) => Array.isArray(part) && part.length === dims[depth + 1]);
    if (!isEven) throw mistake(`has data that is not nested as its shape [${dims.join(', ')}] says`);
    values = values.flat();
  }
  if (values.length !== sizeOf(dims))
    throw mistake(`has ${values.length} values, and its shape [${dims.join(', ')}] needs ${sizeOf(dims)}`);
  const wrong = (at: number, expected: string) =>
    mistake(`has ${quote(values[at])} as its value ${at}; expected ${expected} for ${datatypeOf(type)}`);

  if (type === 'string') {
    const at = values.findIndex((value) => typeof value !== 'string');
    if (at >= 0) throw wrong(at, 'text');
    return { type, dims, data: values as string[] };
  }
  const numbers = new ARRAYS[type as NumberType](values.length);
  const halves = type === 'float16' ? new DataView(numbers.buffer) : undefined;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (isFloat(type)) {
      const number = typeof value === 'number' ? value : value === null ? Number.NaN : NOT_FINITE.get(value as string);
      if (number === undefined) throw wrong(at, 'a number or null');
      if (halves) setFloat16(halves, 2 * at, number, true);
      else numbers[at] = number;
    } else if (type === 'bool') {
      if (typeof value !== 'boolean' && value !== 0 && value !== 1) throw wrong(at, 'true or false');
      numbers[at] = Number(value);
    } else {
      // Beyond 2^53 a JSON number has been rounded already.
      const isWhole = Number.isSafeInteger(value) || (typeof value === 'string' && /^-?\d{1,20}$/.test(value));
      if (!isWhole)
        throw wrong(at, Number.isInteger(value) ? 'so large a number in quotes, or as binary data,' : 'a whole number');
      const whole = type.endsWith('64') ? BigInt(value as string) : Number(value) + 0;
      numbers[at] = whole;
      if (numbers[at] !== whole) throw wrong(at, 'a number within the range');
    }
  }
  return { type, dims, data: numbers };
}

export function valuesOf({ type, data }: Tensor): JsonValue[] {
  if (Array.isArray(data)) return data;
  if (type === 'bool') return Array.from(data as Uint8Array, Boolean);
  if (!isFloat(type)) return [...data];
  const halves = type === 'float16' && new DataView(data.buffer, data.byteOffset, data.byteLength);
  const values: JsonValue[] = [];
  for (let at = 0; at < data.length; at++) {
    const value = halves ? getFloat16(halves, 2 * at, true) : (data[at] as number);
    values.push(Number.isFinite(value) ? value : null);
  }
  return values;
}

/** A flat list, with every digit of large integers. */
export function jsonOf(tensor: Tensor): string {
  return tensor.type.endsWith('int64') ? `[${tensor.data.join()}]` : JSON.stringify(valuesOf(tensor));
}

/** Python writes NaN and Infinity bare, which JSON does not allow. */
export function quoteNotFinite(json: string): string {
  return json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"?|-?Infinity|NaN/g, (found) =>
    found[0] === '"' ? found : `"${found}"`,
  );
}
