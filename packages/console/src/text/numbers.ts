import type { Scalar } from '@portent/contracts';

export const NONE = '–';

const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const FOUR_DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 4 });
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });
const BRIEF = new Intl.NumberFormat('en-US', { notation: 'compact' });

type Maybe = number | null | undefined;

export function number(value: Maybe, unit?: string): string {
  if (value === null || value === undefined) return NONE;
  const size = Math.abs(value);
  const isExtreme = size >= 1e15 || (size > 0 && size < 1e-4);
  const digits = isExtreme ? value.toExponential(2) : (size >= 1000 ? WHOLE : FOUR_DIGITS).format(value || 0);
  return unit ? `${digits}\u00a0${unit}` : digits;
}

/** A number with the digits that tell apart values that are `spread` apart, and at least those of `number`. */
export function precise(value: Maybe, spread: number, unit?: string): string {
  const digits = value && spread > 0 ? Math.ceil(Math.log10(Math.abs(value) / spread)) + 2 : 0;
  if (!value || digits <= 4 || Math.abs(value) >= 1e15 || Math.abs(value) < 1e-4) return number(value, unit);
  const wholeDigits = Math.floor(Math.log10(Math.abs(value))) + 1;
  const text = value.toLocaleString('en-US', { maximumSignificantDigits: Math.min(15, Math.max(digits, wholeDigits)) });
  return unit ? `${text}\u00a0${unit}` : text;
}

/** The highest value minus the lowest, or 0 if there are none. */
export function spreadOf(values: Maybe[]): number {
  const present = values.filter((value) => typeof value === 'number');
  return present.length > 0 ? Math.max(...present) - Math.min(...present) : 0;
}

export const compact = (value: number) => COMPACT.format(value);

/** Formats a count in at most four characters. */
export const brief = (value: number) => (value < 1000 ? String(value) : BRIEF.format(value));

export const fixed = (value: Maybe, digits = 2) => value?.toFixed(digits) ?? NONE;

/** Never rounds to all or nothing what is not. */
export function percent(share: Maybe): string {
  if (share === null || share === undefined) return NONE;
  if (share > 0 && share < 0.001) return '<0.1%';
  return share < 1 && share > 0.999 ? '>99.9%' : `${Number((100 * share).toFixed(1))}%`;
}

export function scalar(value: Scalar | null | undefined, unit?: string): string {
  return typeof value === 'number' ? precise(value, Math.min(Math.abs(value) / 500, 1), unit) : String(value ?? NONE);
}

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export const quantile = (sorted: number[], share: number) => sorted[Math.round(share * (sorted.length - 1))];

/** Large numbers are abbreviated only while that keeps the ticks apart. */
export function tickLabels(ticks: number[]): string[] {
  const stepSize = spreadOf(ticks) / Math.max(1, ticks.length - 1);
  const largest = Math.max(...ticks.map(Math.abs));
  const mayAbbreviate = largest >= 1e4 && stepSize >= largest / 50;
  return ticks.map((tick) => (mayAbbreviate ? compact(tick) : precise(tick, stepSize)));
}
