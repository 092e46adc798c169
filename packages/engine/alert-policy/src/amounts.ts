import type { Scalar } from '@portent/contracts';

export function amount(value: Scalar | null, unit?: string): string {
  if (value === null) return 'missing';
  if (typeof value !== 'number') return JSON.stringify(value);
  const rounded = Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4));
  return unit ? `${rounded} ${unit}` : String(rounded);
}

export function usually(usual: number | null, unit?: string): string {
  return usual === null ? '' : ` (usually ${amount(usual, unit)})`;
}
