// Offsets sit in checkpoints, in saved state and in messages, as sequence numbers. A restore therefore keeps them as
// they were, and notes how far the new bus's are from them. So does a reader whose Kafka log has gone backwards.
import { hasTable, type Sql } from '@portent/database';

export interface OffsetShift {
  /** The topic's name, without the prefix. */
  topic: string;
  partition: number;
  first_offset: number;
  shift: number;
  /** Set once the log has gone backwards: what held for the messages that it kept. */
  earlier_first_offset?: number | null;
  earlier_shift?: number | null;
}

export type Shift = Omit<OffsetShift, 'topic' | 'partition'>;
export type ShiftOf = (topic: string, partition: number) => Shift;

export const NO_SHIFT: Shift = { first_offset: 0, shift: 0 };

/** Returns a function of a topic's full name, or undefined if the database's offsets are the same as the bus's. */
export async function readShifts(sql: Sql, prefix: string): Promise<ShiftOf | undefined> {
  if (!(await hasTable(sql, 'runtime.offset_shifts'))) return undefined;
  const rows = await sql.query<OffsetShift>('SELECT * FROM runtime.offset_shifts');
  if (rows.length === 0) return undefined;
  const shifts = new Map(rows.map((row) => [`${prefix}.${row.topic} ${row.partition}`, row]));
  return (topic, partition) => shifts.get(`${topic} ${partition}`) ?? NO_SHIFT;
}

export async function replaceShifts(transaction: Sql, shifts: OffsetShift[]): Promise<void> {
  await transaction.query('DELETE FROM runtime.offset_shifts');
  await transaction.query('DELETE FROM runtime.log_marks');
  await transaction.query(
    'INSERT INTO runtime.offset_shifts SELECT * FROM jsonb_populate_recordset(NULL::runtime.offset_shifts, $1)',
    [JSON.stringify(shifts)],
  );
}

/** A message's offset as the database knows it. */
export function fromBus({ first_offset, shift, earlier_shift }: Shift, offset: number): number {
  return offset + (offset + shift < first_offset ? (earlier_shift ?? shift) : shift);
}

/**
 * Converts a database offset to the bus offset of the first message at or after it. Messages from before a restore are
 * skipped.
 */
export function toBus(
  { first_offset, shift, earlier_first_offset, earlier_shift = null }: Shift,
  offset: number,
): number {
  if (offset >= first_offset) return offset - shift;
  if (earlier_shift === null) return first_offset - shift;
  return Math.min(first_offset - shift, Math.max(offset, earlier_first_offset ?? 0) - earlier_shift);
}
