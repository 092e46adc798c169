// The one algebra behind every window: summarise readings, merge summaries in time order, read aggregates off the result.

import type { Value } from '@portent/expressions';
import { packNumbers, unpackList } from '@portent/packing';
import type { Aggregate } from '@portent/project';
import { MINUTE_MS } from '@portent/time';
import { compress, type Digest, percentile } from './digest.ts';
import { type Series, STAMPS } from './series.ts';
import { mergeStanding, type Standing, type StandingShape, summariseStanding } from './standing.ts';

/** What a summary must hold for a stream's views. */
export interface Shape {
  /** How many of the stream's fields count towards completeness. */
  measured: number;
  /** The fields that some aggregate reads. */
  fields: { field: number; text: boolean; percentiles: boolean }[];
  /** Set if a view reads values that stand between readings. */
  standing?: StandingShape;
}

export interface Summary {
  /** The totals, then a block for each of the shape's fields. */
  numbers: number[];
  /** The digests of the fields that need them, by their place in the shape. */
  digests: Digest[];
  firstAndLastTexts: [string, string][];
  standing?: Standing;
}

/** An aggregate of a window's own readings. */
export type ReadingsAggregate = Exclude<Aggregate, { statistic: 'time_mean' | 'time_in' | 'increase' }>;

const [READINGS, FLAGGED, VALUES, TOTALS] = [0, 1, 2, 3];
// Means are kept as offsets from the first value and the first time. That keeps the deviation and the slope exact for
// large values with a small spread.
const [COUNT, NONZERO, SUM, MIN, MAX, FIRST, LAST, MEAN, M2, FIRST_TIME, TIME_MEAN, TIME_M2, COMOMENT, BLOCK] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13,
];

/** Summarises the rows `[from, to)` of a series that is in time order. */
export function summarise(shape: Shape, series: Series, from: number, to: number): Summary {
  const { data, stride } = series;
  const [start, end] = [from * stride, to * stride];
  let flagged = 0;
  let values = 0;
  for (let at = start; at < end; at += stride) {
    if (data[at + 1] !== 0) flagged++;
    for (let field = 0; field < shape.measured; field++) if (!Number.isNaN(data[at + STAMPS + field])) values++;
  }
  const summary: Summary = { numbers: [to - from, flagged, values], digests: [], firstAndLastTexts: [] };

  for (let place = 0; place < shape.fields.length; place++) {
    const { field, text, percentiles } = shape.fields[place];
    const column = STAMPS + field;
    const digest: Digest | undefined = percentiles ? [] : undefined;
    let count = 0;
    let nonzero = 0;
    let sum = 0;
    let min = 0;
    let max = 0;
    let first = 0;
    let last = 0;
    let firstTime = 0;
    let offsets = 0;
    let timeOffsets = 0;
    for (let at = start; at < end; at += stride) {
      const value = data[at + column];
      if (Number.isNaN(value)) continue;
      if (count++ === 0) {
        first = min = max = value;
        firstTime = data[at];
      }
      if (value !== 0) nonzero++;
      if (value < min) min = value;
      if (value > max) max = value;
      sum += value;
      last = value;
      offsets += value - first;
      timeOffsets += data[at] - firstTime;
      digest?.push(value, 1);
    }

    const mean = count && offsets / count;
    const timeMean = count && timeOffsets / count;
    let m2 = 0;
    let timeM2 = 0;
    let comoment = 0;
    for (let at = start; at < end; at += stride) {
      const deviation = data[at + column] - first - mean;
      if (Number.isNaN(deviation)) continue;
      const timeDeviation = data[at] - firstTime - timeMean;
      m2 += deviation * deviation;
      timeM2 += timeDeviation * timeDeviation;
      comoment += deviation * timeDeviation;
    }
    summary.numbers.push(count, nonzero, sum, min, max, first, last, mean, m2, firstTime, timeMean, timeM2, comoment);
    if (digest) summary.digests[place] = digest;
    if (text && series.texts && count > 0) summary.firstAndLastTexts[place] = [series.texts[first], series.texts[last]];
  }
  if (shape.standing) summary.standing = summariseStanding(shape.standing, series, from, to);
  return summary;
}

/** The parts are in time order, and are left unchanged. */
export function merge(parts: Summary[]): Summary {
  if (parts.length === 1) return parts[0];
  const whole: Summary = { numbers: parts[0].numbers.slice(), digests: [], firstAndLastTexts: [] };
  whole.standing = parts[0].standing?.slice();
  for (const [index, { numbers, digests, firstAndLastTexts, standing }] of parts.entries()) {
    if (index > 0) {
      if (whole.standing && standing) mergeStanding(whole.standing, standing);
      for (let at = 0; at < TOTALS; at++) whole.numbers[at] += numbers[at];
      for (let at = TOTALS; at < numbers.length; at += BLOCK) mergeBlock(whole.numbers, numbers, at);
    }
    digests.forEach((digest, place) => {
      whole.digests[place] ??= [];
      for (const number of digest ?? []) whole.digests[place].push(number);
    });
    firstAndLastTexts.forEach((texts, place) => {
      if (texts) whole.firstAndLastTexts[place] = [whole.firstAndLastTexts[place]?.[0] ?? texts[0], texts[1]];
    });
  }
  return whole;
}

function mergeBlock(a: number[], b: number[], at: number): void {
  if (b[at + COUNT] === 0) return;
  if (a[at + COUNT] === 0) {
    for (let slot = at; slot < at + BLOCK; slot++) a[slot] = b[slot];
    return;
  }
  const count = a[at + COUNT] + b[at + COUNT];
  const share = b[at + COUNT] / count;
  const weight = a[at + COUNT] * share;
  const delta = b[at + FIRST] - a[at + FIRST] + b[at + MEAN] - a[at + MEAN];
  const timeDelta = b[at + FIRST_TIME] - a[at + FIRST_TIME] + b[at + TIME_MEAN] - a[at + TIME_MEAN];
  a[at + COUNT] = count;
  a[at + NONZERO] += b[at + NONZERO];
  a[at + SUM] += b[at + SUM];
  a[at + MIN] = Math.min(a[at + MIN], b[at + MIN]);
  a[at + MAX] = Math.max(a[at + MAX], b[at + MAX]);
  a[at + LAST] = b[at + LAST];
  a[at + MEAN] += delta * share;
  a[at + M2] += b[at + M2] + delta * delta * weight;
  a[at + TIME_MEAN] += timeDelta * share;
  a[at + TIME_M2] += b[at + TIME_M2] + timeDelta * timeDelta * weight;
  a[at + COMOMENT] += b[at + COMOMENT] + delta * timeDelta * weight;
}

export function readingCount(summary: Summary): number {
  return summary.numbers[READINGS];
}

/** Values of measured fields that are not null. */
export function valueCount(summary: Summary): number {
  return summary.numbers[VALUES];
}

/** Returns a function that reads the aggregate off a summary of this shape. */
export function aggregateReader(shape: Shape, aggregate: ReadingsAggregate): (summary: Summary) => Value {
  if (!('field' in aggregate)) return ({ numbers }) => numbers[aggregate.statistic === 'readings' ? READINGS : FLAGGED];
  const place = shape.fields.findIndex(({ field }) => field === aggregate.field);
  const at = TOTALS + place * BLOCK;
  const { statistic } = aggregate;
  if (statistic === 'count') return ({ numbers }) => numbers[at + COUNT];
  if (shape.fields[place].text) {
    return ({ firstAndLastTexts }) => firstAndLastTexts[place]?.[statistic === 'first' ? 0 : 1] ?? Number.NaN;
  }

  const percent = 'percent' in aggregate ? aggregate.percent : 0;
  const readers: Record<typeof statistic, (numbers: number[], digest: Digest) => number> = {
    sum: (n) => n[at + SUM],
    mean: (n) => (n[at + MIN] === n[at + MAX] ? n[at + MIN] : n[at + SUM] / n[at + COUNT]),
    std: (n) => Math.sqrt(n[at + M2] / (n[at + COUNT] - 1)),
    min: (n) => n[at + MIN],
    max: (n) => n[at + MAX],
    first: (n) => n[at + FIRST],
    last: (n) => n[at + LAST],
    slope: (n) => (n[at + COMOMENT] / n[at + TIME_M2]) * MINUTE_MS,
    fraction: (n) => n[at + NONZERO] / n[at + COUNT],
    percentile: (n, digest) => Math.min(Math.max(percentile(digest, n[at + COUNT], percent), n[at + MIN]), n[at + MAX]),
  };
  const read = readers[statistic];
  return ({ numbers, digests }) => {
    const value = numbers[at + COUNT] > 0 ? read(numbers, digests[place]) : Number.NaN;
    return Number.isFinite(value) ? value : Number.NaN;
  };
}

export function packSummary({ numbers, digests, firstAndLastTexts, standing }: Summary): Buffer {
  const compressed = Array.from(digests, (digest) => compress(digest ?? []));
  const digestLengths = compressed.map((digest) => digest.length);
  const header: PackedHeader = { digestLengths, firstAndLastTexts, standingLength: standing?.length };
  return packNumbers(header, numbers, ...compressed, standing ?? []);
}

export function unpackSummary(packed: Buffer): Summary {
  const { header, numbers } = unpackList<PackedHeader>(packed);
  const takeLast = (length: number) => numbers.splice(numbers.length - length, length);
  const standing = header.standingLength === undefined ? undefined : takeLast(header.standingLength);
  const digests = header.digestLengths.toReversed().map(takeLast);
  return { numbers, digests: digests.reverse(), firstAndLastTexts: header.firstAndLastTexts, standing };
}

interface PackedHeader extends Pick<Summary, 'firstAndLastTexts'> {
  digestLengths: number[];
  standingLength?: number;
}
