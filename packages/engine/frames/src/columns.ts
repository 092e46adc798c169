// Sensors report a few decimal places, so most columns fit one or two bytes a value. Every value comes back exactly.

/** `values` has `width` numbers for each row in turn. */
export interface Grid {
  values: Float64Array;
  width: number;
}

const SCALES = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000];
/** Up to this, a number that is whole at one scale is whole at the finer ones too, whatever the rounding. */
const MAX_SCALED = 2 ** 50;
/** The size of each value as a byte, the decimal places as a byte, and the lowest scaled value as a 64-bit float. */
const HEAD_BYTES = 10;
const FLOATS = 8;

export function mostBytesOf(rows: number, columns: number): number {
  return columns * (HEAD_BYTES + FLOATS * rows);
}

/** Returns the position after the columns. */
export function writeColumns(out: DataView, at: number, rows: number, { values, width }: Grid): number {
  let end = at;
  for (let column = 0; column < width; column++) end = writeColumn(out, end, values, column, rows * width, width);
  return end;
}

/** Fills the grid, and returns the position after its columns. Throws a RangeError if the data is too short. */
export function readColumns(data: DataView, at: number, rows: number, { values, width }: Grid): number {
  let end = at;
  for (let column = 0; column < width; column++) end = readColumn(data, end, values, column, rows * width, width);
  return end;
}

/**
 * Writes each value as its distance from the lowest value, and NaN as all bits set. A size of 0 means that all values
 * are equal.
 */
function writeColumn(out: DataView, start: number, values: Float64Array, from: number, to: number, step: number) {
  let places = 0;
  let lowest = Number.POSITIVE_INFINITY;
  let highest = Number.NEGATIVE_INFINITY;
  let hasNulls = false;
  for (let cell = from; cell < to && places < SCALES.length; cell += step) {
    const value = values[cell];
    if (Number.isNaN(value)) {
      hasNulls = true;
      continue;
    }
    while (places < SCALES.length && Math.floor(value * SCALES[places] + 0.5) / SCALES[places] !== value) places++;
    if (value === 0 && 1 / value < 0) places = SCALES.length;
    if (value < lowest) lowest = value;
    if (value > highest) highest = value;
  }
  const isDecimal = places < SCALES.length;
  const scale = isDecimal ? SCALES[places] : 1;
  const base = lowest > highest ? Number.NaN : Math.floor(lowest * scale + 0.5);
  const top = Math.floor(highest * scale + 0.5);
  const size = isDecimal ? sizeFor(base, top, hasNulls) : FLOATS;

  out.setUint8(start, size);
  out.setUint8(start + 1, isDecimal ? places : 0);
  out.setFloat64(start + 2, base, true);
  let at = start + HEAD_BYTES;
  for (let cell = from; cell < to && size > 0; cell += step, at += size) {
    const value = values[cell];
    const code = Number.isNaN(value) ? -1 : Math.floor(value * scale + 0.5) - base;
    if (size === 2) out.setUint16(at, code, true);
    else if (size === 1) out.setUint8(at, code);
    else if (size === 4) out.setUint32(at, code, true);
    else out.setFloat64(at, value, true);
  }
  return at;
}

function sizeFor(base: number, top: number, hasNulls: boolean): number {
  if (Number.isNaN(base)) return 0;
  if (base < -MAX_SCALED || top > MAX_SCALED) return FLOATS;
  if (top === base && !hasNulls) return 0;
  return top - base < 0xff ? 1 : top - base < 0xffff ? 2 : top - base < 0xffffffff ? 4 : FLOATS;
}

function readColumn(data: DataView, start: number, values: Float64Array, from: number, to: number, step: number) {
  const size = data.getUint8(start);
  const scale = SCALES[data.getUint8(start + 1)];
  const base = data.getFloat64(start + 2, true);
  if (scale === undefined || size > FLOATS || size & (size - 1)) throw new RangeError('a column is of no known kind');
  const none = size === 2 ? 0xffff : size === 1 ? 0xff : 0xffffffff;
  let at = start + HEAD_BYTES;
  for (let cell = from; cell < to; cell += step, at += size) {
    if (size === FLOATS) {
      values[cell] = data.getFloat64(at, true);
      continue;
    }
    const code =
      size === 2 ? data.getUint16(at, true) : size === 1 ? data.getUint8(at) : size && data.getUint32(at, true);
    values[cell] = code === none ? Number.NaN : (base + code) / scale;
  }
  return at;
}
