export type Type = 'number' | 'boolean' | 'string' | 'time';

/** Null of every type is NaN, booleans are 0 and 1, and times are UTC milliseconds, so values fit typed arrays. */
export type Value = number | string;

export type Evaluator<Context> = (context: Context) => Value;

export function isNull(value: Value): boolean {
  return Number.isNaN(value);
}

export function toValue(scalar: number | boolean | string | null | undefined): Value {
  if (scalar === null || scalar === undefined) return Number.NaN;
  return typeof scalar === 'boolean' ? Number(scalar) : scalar;
}

/** The value as JSON shows it. */
export function fromValue(value: Value, type: Type): number | boolean | string | null {
  if (isNull(value)) return null;
  if (type === 'time') return new Date(value).toISOString();
  return type === 'boolean' ? value === 1 : value;
}
