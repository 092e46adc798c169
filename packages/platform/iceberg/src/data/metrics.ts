import type { ParquetWriter } from 'hyparquet-writer';
import type { ByColumn } from '../manifests/manifest.ts';
import type { Primitive } from '../metadata/schema.ts';
import type { Leaf } from './parquet-schema.ts';

/** Enough for a UUID. Longer strings get bounds that are cut short. */
const MAX_BOUND_CHARACTERS = 40;

type Value = string | number | bigint | boolean;

/** Computes a file's column metrics for its manifest, from the statistics of its row groups. */
export function metricsOf(leaves: Leaf[], groups: ParquetWriter['row_groups']) {
  const metrics = {
    column_sizes: [] as ByColumn<number>,
    value_counts: [] as ByColumn<number>,
    null_value_counts: [] as ByColumn<number>,
    nan_value_counts: [] as ByColumn<number>,
    lower_bounds: [] as ByColumn<Buffer>,
    upper_bounds: [] as ByColumn<Buffer>,
  };
  for (const [at, { id: key, type, isInList }] of leaves.entries()) {
    const chunks = groups.flatMap((group) => group.columns[at].meta_data ?? []);
    const total = (countOf: (chunk: (typeof chunks)[number]) => bigint | undefined) => {
      return { key, value: chunks.reduce((sum, chunk) => sum + Number(countOf(chunk) ?? 0), 0) };
    };
    metrics.column_sizes.push(total((chunk) => chunk.total_compressed_size));
    // Readers cannot filter on what lies in a list.
    if (isInList) continue;
    metrics.value_counts.push(total((chunk) => chunk.num_values));
    metrics.null_value_counts.push(total((chunk) => chunk.statistics?.null_count));
    if (type === 'double') {
      metrics.nan_value_counts.push(total((chunk) => (chunk.statistics as { nan_count?: bigint }).nan_count));
    }
    const lows = chunks.flatMap(({ statistics }) => (statistics?.min_value as Value) ?? []).sort(compare);
    const highs = chunks.flatMap(({ statistics }) => (statistics?.max_value as Value) ?? []).sort(compare);
    if (lows.length === 0) continue;
    const [low, high] = [lows[0], highs[highs.length - 1]];
    metrics.lower_bounds.push({ key, value: bytesOf(type, typeof low === 'string' ? startOf(low).join('') : low) });
    const upper = typeof high === 'string' ? upperBoundOf(high) : high;
    if (upper !== undefined) metrics.upper_bounds.push({ key, value: bytesOf(type, upper) });
  }
  return metrics;
}

function compare(a: Value, b: Value): number {
  // Iceberg orders strings by their UTF-8, and JavaScript by their UTF-16.
  if (typeof a === 'string' && typeof b === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return Number(a > b) - Number(a < b);
}

function startOf(text: string): string[] {
  return [...text.slice(0, 2 * MAX_BOUND_CHARACTERS)].slice(0, MAX_BOUND_CHARACTERS);
}

function upperBoundOf(text: string): string | undefined {
  const start = startOf(text);
  if (start.join('') === text) return text;
  while (start.length > 0) {
    const next = (start.pop()?.codePointAt(0) ?? 0) + 1;
    // U+D800 to U+DFFF are not characters.
    if (next <= 0x10ffff) return start.join('') + String.fromCodePoint(next === 0xd800 ? 0xe000 : next);
  }
  return undefined;
}

function bytesOf(type: Primitive, value: Value): Buffer {
  if (type === 'string') return Buffer.from(value as string);
  if (type === 'boolean') return Buffer.from([Number(value)]);
  const bytes = Buffer.alloc(type === 'int' ? 4 : 8);
  if (type === 'int') bytes.writeInt32LE(value as number);
  else if (type === 'double') bytes.writeDoubleLE(value as number);
  else bytes.writeBigInt64LE(value as bigint);
  return bytes;
}
