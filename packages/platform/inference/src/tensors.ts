import type { TensorInfo } from '@portent/contracts';
import type { Value } from '@portent/expressions';

/** By ONNX Runtime's name of the type. Half-precision numbers are held as their bits. */
export const ARRAYS = {
  bool: Uint8Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  float16: Uint16Array,
  float32: Float32Array,
  float64: Float64Array,
};

export type NumberType = keyof typeof ARRAYS;
export type Numbers = InstanceType<(typeof ARRAYS)[NumberType]>;

export interface Tensor {
  type: string;
  dims: number[];
  /** In row-major order. */
  data: Numbers | string[];
}

export function isFloat(type: string): boolean {
  return type.startsWith('float');
}

export function sizeOf(dims: number[]): number {
  return dims.reduce((product, size) => product * size, 1);
}

/** Numbers are rounded to fit a tensor of integers. */
export function tensorOf(type: string, dims: number[], valueAt: (index: number) => Value): Tensor {
  const length = sizeOf(dims);
  if (type === 'string') return { type, dims, data: Array.from({ length }, (_, at) => String(valueAt(at))) };
  const data = new ARRAYS[type as NumberType](length);
  const isBig = type.endsWith('int64');
  const isWhole = !isFloat(type);
  for (let at = 0; at < length; at++) {
    const value = isWhole ? Math.round(valueAt(at) as number) || 0 : (valueAt(at) as number);
    data[at] = isBig ? BigInt(Number.isFinite(value) ? value : 0) : value;
  }
  return { type, dims, data };
}

/** `rows` is for the first size where it may vary. Any other open size is 1. */
export function madeUpInputs(
  inputs: TensorInfo[],
  rows: number,
  valueAt: (index: number, type: string) => number,
): Tensor[] {
  return inputs.map(({ type, shape }) => {
    const dims = shape.map((size, at) => (size > 0 ? size : at === 0 ? rows : 1));
    return tensorOf(type, dims, (index) => valueAt(index, type));
  });
}

/** Concatenates tensors along the first dimension. Their other dimensions must be equal. */
export function joinRows(parts: Tensor[]): Tensor {
  const [{ type, dims }] = parts;
  const joined = dims.with(
    0,
    parts.reduce((rows, part) => rows + part.dims[0], 0),
  );
  if (type === 'string') return { type, dims: joined, data: parts.flatMap(({ data }) => data as string[]) };
  const data = new ARRAYS[type as NumberType](sizeOf(joined));
  let at = 0;
  for (const part of parts) {
    (data as Float32Array).set(part.data as Float32Array, at);
    at += part.data.length;
  }
  return { type, dims: joined, data };
}

export function sliceRows({ type, dims, data }: Tensor, from: number, count: number): Tensor {
  const width = sizeOf(dims.slice(1));
  return { type, dims: dims.with(0, count), data: data.slice(from * width, (from + count) * width) };
}

/** The tolerance is absolute for values up to `floor`, and relative beyond. */
export function isClose(expected: number, found: number, tolerance: number, floor = 1): boolean {
  return Object.is(expected, found) || Math.abs(expected - found) <= tolerance * Math.max(floor, Math.abs(expected));
}

export function isSameTensor(expected: Comparable, found: Comparable, tolerance: number, floor?: number): boolean {
  const isSame = (value: unknown, at: number) =>
    isFloat(expected.type)
      ? isClose(Number(value), Number(found.data[at]), tolerance, floor)
      : value === found.data[at];
  return (
    expected.type === found.type && `${expected.dims}` === `${found.dims}` && Array.from(expected.data).every(isSame)
  );
}

type Comparable = { type: string; dims: readonly number[]; data: ArrayLike<unknown> };
