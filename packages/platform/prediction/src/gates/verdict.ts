import type { CanaryReport, Gate } from '@portent/contracts';
import { quote } from '@portent/errors';

const NAMED_GATES = 6;

const PASSES = {
  under: (value: number, limit: number) => value < limit,
  over: (value: number, limit: number) => value > limit,
  atMost: (value: number, limit: number) => value <= limit,
  atLeast: (value: number, limit: number) => value >= limit,
};

/** A gate that could not be measured neither passes nor blocks. */
export function gate(
  name: string,
  value: number | null,
  must: keyof typeof PASSES,
  limit: number,
  otherwise: 'warn' | 'block',
): Gate {
  return {
    gate: name,
    value,
    limit,
    result: value === null ? 'warn' : PASSES[must](value, limit) ? 'pass' : otherwise,
  };
}

/** `details` ends a sentence with the gates that were missed, those that block first. */
export function verdictOf(gates: Gate[]): { verdict: CanaryReport['verdict']; details: string } {
  const [blocking, warning] = ['block', 'warn'].map((wanted) => gates.filter(({ result }) => result === wanted));
  const missed = [...blocking, ...warning].map(({ gate, cohort, value, limit }) => {
    const name = cohort === undefined ? gate : `${gate} of ${quote(cohort)}`;
    return value === null
      ? `${name} is unknown`
      : `${name} is ${Number(value.toFixed(3))} (limit ${Number(limit.toPrecision(4))})`;
  });
  const more = missed.length > NAMED_GATES ? `, and ${missed.length - NAMED_GATES} more` : '';
  return {
    verdict: blocking.length > 0 ? 'blocked' : warning.length > 0 ? 'warned' : 'passed',
    details: missed.length > 0 ? `: ${missed.slice(0, NAMED_GATES).join(', ')}${more}.` : '.',
  };
}
