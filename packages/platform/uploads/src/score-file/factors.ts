import type { Factor, Scalar } from '@portent/contracts';
import { formatNumber, signed } from '@portent/text';

export function factorsText(factors: Factor[]): string {
  const shown = (value: Scalar | null) => (typeof value === 'number' ? formatNumber(value) : String(value));
  return factors
    .map(
      ({ feature, value, effect }) => `${feature.trim()} = ${shown(value)} (${signed(Number(effect.toPrecision(2)))})`,
    )
    .join('; ');
}
