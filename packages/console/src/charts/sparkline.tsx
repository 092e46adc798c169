import { number } from '../text/numbers.ts';

/** The shape of a few values that are not negative, from zero up. */
export function Sparkline({ values, label }: { values: number[]; label: string }) {
  const top = Math.max(0, ...values);
  const points = values.map(
    (value, at) => `${(100 * at) / Math.max(1, values.length - 1)},${23 - (22 * value) / (top || 1)}`,
  );
  return (
    <svg
      className="sparkline"
      viewBox="0 0 100 24"
      preserveAspectRatio="none"
      role="img"
      aria-label={`${label}, at most ${number(top)}`}
    >
      {values.length > 1 && <polygon points={`0,24 ${points.join(' ')} 100,24`} />}
      <polyline points={points.join(' ')} />
    </svg>
  );
}
