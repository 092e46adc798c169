import type { Bus, LogInspector, Reader, Subscription } from '@portent/bus';
import { TOPICS, type Topic } from '@portent/contracts';
import { type Database, GroupCommit } from '@portent/database';
import type { Log } from '../log.ts';
import { advanceMarks, hasGoneBackwards, type Mark, type Place, readMarks, recordLoss } from './log-losses.ts';
import { fromBus, NO_SHIFT, readShifts, type Shift, type ShiftOf, toBus } from './offset-shifts.ts';

/** A broker takes longer than this to elect a leader, so the mark is current by then. */
const MARK_PAUSE_MS = 500;
/** Puts the offsets after a log has gone backwards beyond any that a reader can have met and not yet marked. */
const OFFSET_GAP = 1_000_000;

interface Needs {
  bus: Bus;
  database: Database;
  prefix: string;
  log: Log;
}

/** The bus with offsets as the database knows them, which only rise. Nothing above this file sees the bus's own. */
export async function withShifts(needs: Needs): Promise<Bus> {
  const { bus, database, prefix } = needs;
  let shiftOf = await readShifts(database, prefix);
  if (!shiftOf && !bus.inspector) return bus;

  async function currentShift({ topic, partition }: Place): Promise<Shift> {
    if (bus.inspector) shiftOf = await followRewind(needs, bus.inspector, { topic, partition });
    return shiftOf?.(topic, partition) ?? NO_SHIFT;
  }
  return {
    ...bus,
    endOffsets: async (topic) =>
      (await bus.endOffsets(topic)).map((end, partition) => end + (shiftOf?.(topic, partition).shift ?? 0)),
    subscribe: (group, topic, reader) => subscribe(needs, { group, topic, reader }, currentShift),
  };
}

async function subscribe(
  { bus, database, log }: Needs,
  { group, topic, reader }: { group: string; topic: string; reader: Reader },
  currentShift: (place: Place) => Promise<Shift>,
): Promise<Subscription> {
  /** `next` is the bus's offset. */
  const opened: { shift: Shift; next: number }[] = [];
  const marks = new GroupCommit<Mark>(
    (all) => advanceMarks(database, [...new Map(all.map((mark) => [mark.partition, mark])).values()]),
    MARK_PAUSE_MS,
  );
  const subscription = await bus.subscribe(group, topic, {
    async open(partition) {
      const shift = await currentShift({ topic, partition });
      opened[partition] = { shift, next: toBus(shift, await reader.open(partition)) };
      return opened[partition].next;
    },
    async read(partition, messages) {
      const { shift, next } = opened[partition];
      const [first, last] = [messages[0], messages[messages.length - 1]];
      if (bus.inspector) {
        if (first.offset > next)
          await recordLoss(database, log, {
            topic,
            partition,
            cause: 'deleted',
            from_offset: next,
            messages: first.offset - next,
          });
        // A failure of the database is reported by the reader, and the next batch brings a newer mark.
        marks
          .add([{ topic, partition, shift: shift.shift, bus_offset: last.offset, time_ms: last.timeMs ?? null }])
          .catch(() => {});
      }
      opened[partition].next = last.offset + 1;
      await reader.read(
        partition,
        messages.map((message) => ({ ...message, offset: fromBus(shift, message.offset) })),
      );
    },
    close: (partition, error) => reader.close(partition, error),
  });
  return {
    release: (partition, offset) => subscription.release(partition, toBus(opened[partition].shift, offset)),
    async stop() {
      await subscription.stop();
      await marks.idle();
    },
  };
}

/** If the partition has gone backwards since it was last read, gives its new messages new offsets. Returns all shifts. */
async function followRewind(
  { database, prefix, log }: Needs,
  inspector: LogInspector,
  place: Place,
): Promise<ShiftOf | undefined> {
  const { topic, partition } = place;
  const name = topic.slice(prefix.length + 1);
  const stored = (await readMarks(database, topic)).get(partition);
  const shifts = await readShifts(database, prefix);
  const before = shifts?.(topic, partition) ?? NO_SHIFT;
  const [{ next }] = await database.query<{ next: number | null }>(
    'SELECT max(next_offset) AS next FROM runtime.checkpoints WHERE service = ANY($1) AND partition = $2',
    [Object.values<Topic>(TOPICS).find((one) => one.name === name)?.consumers, partition],
  );
  const mark =
    stored?.shift === before.shift
      ? stored
      : { ...place, shift: before.shift, bus_offset: toBus(before, next ?? 0) - 1, time_ms: null };
  const bounds = (await inspector.bounds(topic))[partition];
  if (!(await hasGoneBackwards(inspector, mark, bounds))) return shifts;

  const firstNew =
    mark.time_ms === null
      ? bounds.low
      : Math.min(mark.bus_offset, await inspector.firstAfter(topic, partition, mark.time_ms));
  const firstOffset = Math.max(next ?? 0, mark.bus_offset + before.shift) + OFFSET_GAP;
  // If several readers notice the rewind together, the first sets the shift.
  await database.transaction(async (sql) => {
    const changed = await sql.query(
      `INSERT INTO runtime.offset_shifts AS s VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (topic, partition)
       DO UPDATE SET first_offset = $3, shift = $4, earlier_first_offset = $5, earlier_shift = $6 WHERE s.shift = $6 RETURNING 1`,
      [name, partition, firstOffset, firstOffset - firstNew, before.first_offset, before.shift],
    );
    if (changed.length > 0)
      await recordLoss(sql, log, { ...place, cause: 'rewound', from_offset: firstOffset, messages: 0 });
  });
  return readShifts(database, prefix);
}
