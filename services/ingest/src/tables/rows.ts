import { type Rejection, toEntityId } from '@portent/contracts';
import type { Value } from '@portent/expressions';
import type { TableRow } from '@portent/feature-store';
import {
  type Batches,
  describe,
  entityIdMistake,
  isRecord,
  MAX_LISTED_REJECTIONS,
  readValue,
  timeMistake,
  Unreadable,
  valueMistake,
} from '@portent/ingestion';
import type { Table } from '@portent/project';
import { parseInstant } from '@portent/time';

export interface CheckedRows {
  /** For each entity and time, the last row that was sent. */
  rows: TableRow[];
  accepted: number;
  rejectedCount: number;
  rejected: Rejection[];
}

export async function checkRows(table: Table, batches: Batches, nowMs: number): Promise<CheckedRows> {
  const rows = new Map<string, TableRow>();
  const rejected: Rejection[] = [];
  let index = 0;
  let accepted = 0;
  for await (const { records, lines } of batches) {
    for (let at = 0; at < records.length; at++, index++) {
      const row = readRow(table, records[at], nowMs);
      if (typeof row !== 'string') {
        rows.set(`${row.timeMs} ${row.entityId}`, row);
        accepted++;
      } else if (rejected.length < MAX_LISTED_REJECTIONS) {
        rejected.push({ index, reason: lines ? `line ${lines[at]}: ${row}` : row });
      }
    }
  }
  return { rows: [...rows.values()], accepted, rejectedCount: index - accepted, rejected };
}

/** The row, or why it is refused. */
function readRow({ key, time, timezone, features }: Table, record: unknown, nowMs: number): TableRow | string {
  if (record instanceof Unreadable) return record.reason;
  if (!isRecord(record)) return `a row must be an object, but this is ${describe(record)}`;
  const keyMistake = entityIdMistake(record[key], key);
  if (keyMistake) return keyMistake;
  const timeMs = time === undefined ? nowMs : parseInstant(record[time], timezone);
  if (timeMs === null) return timeMistake(record[String(time)], String(time));
  if (!features.some(({ column }) => column in record))
    return `it has none of the fields, such as "${features[0].column}"`;

  const values: Value[] = [];
  for (const { column, type } of features) {
    const value = readValue(record[column], type);
    if (value === undefined) return valueMistake(record[column], column, type);
    values.push(value);
  }
  return { entityId: toEntityId(record[key]), timeMs, values };
}
