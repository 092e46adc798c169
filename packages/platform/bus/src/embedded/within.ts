import type { Sql } from '@portent/database';
import type { Bus } from '../bus.ts';
import { inRounds } from '../rounds.ts';
import type { StoredLog } from '../stored-log.ts';
import { insertSegments, readSegments } from './segments.ts';

const MAX_READ_BYTES = 4 * 1024 * 1024;

/** The embedded log as part of the caller's transaction. To publish, that must be the log's only writer. */
export function embeddedLogWithin(transaction: Sql): StoredLog & Pick<Bus, 'publish'> {
  async function rangeOf(topic: string, partition: number) {
    const where = 'FROM bus.segments WHERE topic = $1 AND partition = $2';
    const [{ first, last }] = await transaction.query<{ first: number | null; last: number | null }>(
      `SELECT (SELECT first_offset ${where} ORDER BY end_offset LIMIT 1) AS first, (SELECT max(end_offset) ${where}) AS last`,
      [topic, partition],
    );
    return { topic, partition, from: first ?? 0, to: last ?? 0 };
  }

  return {
    async ranges(topic, partitions) {
      const ranges = [];
      for (let partition = 0; partition < partitions; partition++) ranges.push(await rangeOf(topic, partition));
      return ranges;
    },
    async read(ranges, take) {
      for (const range of ranges) {
        for (let offset = range.from; offset < range.to; ) {
          const found = await readSegments(transaction, { ...range, offset, maxBytes: MAX_READ_BYTES });
          const messages = found.filter((message) => message.offset < range.to);
          await take(range, messages);
          offset = messages[messages.length - 1].offset + 1;
        }
      }
    },
    async publish(topic, messages) {
      for (const [partition, batch] of inRounds(messages).flatMap((round) => [...round])) {
        const { to } = await rangeOf(topic, partition);
        await insertSegments(transaction, topic, [{ partition, firstOffset: to, messages: batch }]);
      }
    },
  };
}
