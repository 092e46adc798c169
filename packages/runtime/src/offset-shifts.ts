// Offsets sit in checkpoints, in saved state and in messages, as sequence numbers. A restore therefore keeps them as
// they were, and notes how far the new bus's are from them. Nothing above this file sees the bus's own.
import type { Bus } from '@portent/bus';
import { hasTable, type Sql } from '@portent/database';

export interface OffsetShift {
  /** Without the prefix. */
  topic: string;
  partition: number;
  first_offset: number;
  shift: number;
}

export type ShiftOf = (topic: string, partition: number) => Pick<OffsetShift, 'first_offset' | 'shift'>;

/** By a topic's full name. Undefined for a database that was never restored. */
export async function readShifts(sql: Sql, prefix: string): Promise<ShiftOf | undefined> {
  if (!(await hasTable(sql, 'runtime.offset_shifts'))) return undefined;
  const rows = await sql.query<OffsetShift>('SELECT * FROM runtime.offset_shifts');
  if (rows.length === 0) return undefined;
  const shifts = new Map(rows.map((row) => [`${prefix}.${row.topic} ${row.partition}`, row]));
  return (topic, partition) => shifts.get(`${topic} ${partition}`) ?? { first_offset: 0, shift: 0 };
}

export async function replaceShifts(transaction: Sql, shifts: OffsetShift[]): Promise<void> {
  await transaction.query('DELETE FROM runtime.offset_shifts');
  await transaction.query(
    'INSERT INTO runtime.offset_shifts SELECT * FROM jsonb_populate_recordset(NULL::runtime.offset_shifts, $1)',
    [JSON.stringify(shifts)],
  );
}

export function withShifts(bus: Bus, shiftOf: ShiftOf | undefined): Bus {
  if (!shiftOf) return bus;
  return {
    ...bus,
    endOffsets: async (topic) =>
      (await bus.endOffsets(topic)).map((end, partition) => end + shiftOf(topic, partition).shift),
    async subscribe(group, topic, reader) {
      // What lies before the restored messages is not this database's.
      const onBus = (partition: number, offset: number) => {
        const { first_offset, shift } = shiftOf(topic, partition);
        return Math.max(offset, first_offset) - shift;
      };
      const subscription = await bus.subscribe(group, topic, {
        open: async (partition) => onBus(partition, await reader.open(partition)),
        read(partition, messages) {
          const { shift } = shiftOf(topic, partition);
          return reader.read(
            partition,
            messages.map((message) => ({ ...message, offset: message.offset + shift })),
          );
        },
        close: (partition, error) => reader.close(partition, error),
      });
      return {
        release: (partition, offset) => subscription.release(partition, onBus(partition, offset)),
        stop: () => subscription.stop(),
      };
    },
  };
}
