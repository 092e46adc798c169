import type { Severity } from '@portent/contracts';
import { quantile } from '../text/numbers.ts';

export type Values = (number | null)[];

export interface Span {
  fromMs: number;
  toMs: number;
}

export interface ChartLine {
  label: string;
  values: Values;
  /** Shaded around the line. */
  min?: Values;
  max?: Values;
  /** Dashed: what the other line is held against. */
  isLimit?: boolean;
}

export interface Mark {
  timeMs: number;
  severity: Severity;
}

export interface Chart {
  timesMs: number[];
  lines: ChartLine[];
  span: Span;
  unit?: string;
  /** The line breaks where values are further apart than this. */
  gapMs?: number;
  /** The scale covers at least these. */
  covers?: [low: number, high: number];
  isBoolean?: boolean;
  band?: { low: number; high: number; label: string };
  marks?: Mark[];
}

/** The distance between points that counts as a gap, for points that mostly come at a steady pace. */
export function usualGapMs(timesMs: number[]): number | undefined {
  const steps = timesMs
    .slice(1)
    .map((timeMs, before) => timeMs - timesMs[before])
    .filter((stepMs) => stepMs > 0);
  return steps.length < 3
    ? undefined
    : 3.5 *
        quantile(
          steps.sort((a, b) => a - b),
          0.5,
        );
}

/** Pairs of indexes between which a line is not drawn, and the values that this leaves standing alone. */
export function breaksOf(timesMs: number[], values: Values, gapMs = Number.POSITIVE_INFINITY) {
  const present = [...values.keys()].filter((at) => values[at] !== null);
  const isApart = (a?: number, b?: number) => a === undefined || b === undefined || timesMs[b] - timesMs[a] > gapMs;
  return {
    gaps: present.slice(1).flatMap((at, before) => (isApart(present[before], at) ? [[present[before], at]] : [])),
    lone: present.filter((at, place) => isApart(present[place - 1], at) && isApart(at, present[place + 1])),
  };
}

const MIN_USUAL_VALUES = 10;

/** The range that holds 95% of the values. */
export function usualBand(values: Values): Chart['band'] {
  const sorted = values.filter((value) => value !== null).sort((a, b) => a - b);
  if (sorted.length < MIN_USUAL_VALUES) return undefined;
  return { low: quantile(sorted, 0.025), high: quantile(sorted, 0.975), label: 'Usual before' };
}
