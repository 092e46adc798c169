import type { Factor, PredictionDetails, Scalar } from '@portent/contracts';
import { formatNumber } from '@portent/report';

export function signed(value: number): string {
  return `${value > 0 ? '+' : ''}${formatNumber(value)}`;
}

export function factorsText(factors: Factor[]): string {
  const shown = (value: Scalar | null) => (typeof value === 'number' ? formatNumber(value) : String(value));
  return factors
    .map(
      ({ feature, value, effect }) => `${feature.trim()} = ${shown(value)} (${signed(Number(effect.toPrecision(2)))})`,
    )
    .join('; ');
}

export function notesOf({ stale, missing, defaulted, error }: PredictionDetails): string {
  const lists = Object.entries({ stale, missing, defaulted }).filter(([, names]) => names.length > 0);
  return [...lists.map(([mark, names]) => `${mark}: ${names.join(', ')}`), ...(error ? [error] : [])].join('; ');
}
