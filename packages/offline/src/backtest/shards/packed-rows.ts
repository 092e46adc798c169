// Feature rows cross between threads as columns, which are copied whole. Objects would be copied value by value.
import type { Value } from '@portent/expressions';
import type { Row } from '@portent/windows';
import type { StreamResult } from './shard.ts';

const [WINDOW_END, AVAILABLE, READING_COUNT, COMPLETENESS, VALUES] = [0, 1, 2, 3, 4];

export interface PackedRows {
  entityIds: string[];
  /** Row after row: the stamps above, and then the values. */
  numbers: Float64Array;
  /** The values that are text, by their index in `numbers`. */
  texts: Map<number, string>;
}

export function packResult(result: StreamResult): StreamResult<PackedRows> {
  return { ...result, views: result.views.map(({ rows, lines }) => ({ rows: packRows(rows), lines })) };
}

export function unpackResult(result: StreamResult<PackedRows>): StreamResult {
  return { ...result, views: result.views.map(({ rows, lines }) => ({ rows: unpackRows(rows), lines })) };
}

function packRows(rows: Row[]): PackedRows {
  const width = VALUES + (rows[0]?.values.length ?? 0);
  const numbers = new Float64Array(rows.length * width);
  const texts = new Map<number, string>();
  const entityIds = rows.map(({ entityId, windowEndMs, availableMs, readingCount, completeness, values }, row) => {
    const start = row * width;
    numbers[start + WINDOW_END] = windowEndMs;
    numbers[start + AVAILABLE] = availableMs;
    numbers[start + READING_COUNT] = readingCount;
    numbers[start + COMPLETENESS] = completeness;
    for (let at = 0; at < values.length; at++) {
      const value = values[at];
      if (typeof value === 'string') texts.set(start + VALUES + at, value);
      else numbers[start + VALUES + at] = value;
    }
    return entityId;
  });
  return { entityIds, numbers, texts };
}

function unpackRows({ entityIds, numbers, texts }: PackedRows): Row[] {
  const width = numbers.length / entityIds.length;
  const rows = entityIds.map((entityId, row): Row => {
    const start = row * width;
    const values = new Array<Value>(width - VALUES);
    for (let at = 0; at < values.length; at++) values[at] = numbers[start + VALUES + at];
    return {
      entityId,
      windowEndMs: numbers[start + WINDOW_END],
      availableMs: numbers[start + AVAILABLE],
      readingCount: numbers[start + READING_COUNT],
      completeness: numbers[start + COMPLETENESS],
      values,
    };
  });
  for (const [cell, text] of texts) rows[Math.floor(cell / width)].values[(cell % width) - VALUES] = text;
  return rows;
}
