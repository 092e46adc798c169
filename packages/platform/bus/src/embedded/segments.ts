import type { Sql } from '@portent/database';
import type { Incoming, Outgoing } from '../bus.ts';

const MAX_SEGMENTS_READ = 200;

export interface Segment {
  partition: number;
  firstOffset: number;
  messages: Outgoing[];
}

export async function insertSegments(sql: Sql, topic: string, segments: Segment[]): Promise<void> {
  const parameters: unknown[] = [topic];
  const rows = segments.map(({ partition, firstOffset, messages }) => {
    const values = [partition, firstOffset, firstOffset + messages.length, pack(messages)];
    return `($1, ${values.map((value) => `$${parameters.push(value)}`).join(', ')})`;
  });
  await sql.query(
    `INSERT INTO bus.segments (topic, partition, first_offset, end_offset, messages) VALUES ${rows.join(', ')}`,
    parameters,
  );
}

/** Reads messages from `offset` on: at least one segment, and further segments until `maxBytes` is passed. */
export async function readSegments(
  sql: Sql,
  { topic, partition, offset, maxBytes }: { topic: string; partition: number; offset: number; maxBytes: number },
): Promise<Incoming[]> {
  const rows = await sql.query<{ first_offset: number; messages: Buffer }>(
    `SELECT first_offset, messages FROM (
       SELECT *, sum(length(messages)) OVER (ORDER BY end_offset) - length(messages) AS bytes_before
       FROM bus.segments WHERE topic = $1 AND partition = $2 AND end_offset > $3
       ORDER BY end_offset LIMIT ${MAX_SEGMENTS_READ}
     ) next WHERE bytes_before < $4 ORDER BY end_offset`,
    [topic, partition, offset, maxBytes],
  );
  return rows.flatMap((row) => unpack(row.messages, row.first_offset)).filter((message) => message.offset >= offset);
}

export async function readEndOffsets(sql: Sql, topic: string, partitions: number): Promise<number[]> {
  const rows = await sql.query<{ end_offset: number | null }>(
    `SELECT (SELECT max(end_offset) FROM bus.segments WHERE topic = $1 AND partition = number) AS end_offset
     FROM generate_series(0, $2::integer - 1) number ORDER BY number`,
    [topic, partitions],
  );
  return rows.map((row) => row.end_offset ?? 0);
}

/** Deletes segments that end by their partition's offset and are at least `keepMs` old. */
export async function deleteSegments(sql: Sql, topic: string, offsets: number[], keepMs: number): Promise<void> {
  await sql.query(
    `DELETE FROM bus.segments USING unnest($2::bigint[]) WITH ORDINALITY AS released (through, number)
     WHERE topic = $1 AND partition = number - 1 AND end_offset <= through
       AND written_at <= now() - $3 * interval '1 millisecond'`,
    [topic, offsets, keepMs],
  );
}

/** For each message: the lengths of its key (-1 for none) and value as 32 bits, then both. */
function pack(messages: Outgoing[]): Buffer {
  return Buffer.concat(
    messages.flatMap(({ key, value }) => {
      const head = Buffer.allocUnsafe(8 + Buffer.byteLength(key ?? ''));
      head.writeInt32LE(key === undefined ? -1 : head.write(key, 8), 0);
      head.writeInt32LE(value.length, 4);
      return [head, value];
    }),
  );
}

function unpack(packed: Buffer, firstOffset: number): Incoming[] {
  const messages: Incoming[] = [];
  for (let at = 0; at < packed.length; ) {
    const keyBytes = packed.readInt32LE(at);
    const valueAt = at + 8 + Math.max(0, keyBytes);
    const key = keyBytes < 0 ? undefined : packed.toString('utf8', at + 8, valueAt);
    at = valueAt + packed.readInt32LE(at + 4);
    messages.push({ offset: firstOffset + messages.length, key, value: packed.subarray(valueAt, at) });
  }
  return messages;
}
