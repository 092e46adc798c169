// How values appear in tables. Null is shown as a dash.
import { formatInstant } from '@portent/text';

export function instant(iso: string | null | undefined): string | null {
  return iso ? formatInstant(iso) : null;
}

export function measure(value: number | null): number | null {
  return value === null ? null : Number(value.toFixed(3));
}

export function percent(share: number | null): string | null {
  return share === null ? null : `${Number((100 * share).toFixed(1))}%`;
}

/** A number with at most six digits, unless it is whole. */
export function short(value: string | number | boolean | null | undefined): string | null {
  if (value === null || value === undefined) return null;
  return String(typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(6)) : value);
}
