import type { Incoming } from '@portent/bus';
import { type DeadLetter, TOPICS } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { stableId } from '@portent/frames';
import type { Topics } from '../topics.ts';

/** As base64 this still fits a Kafka message. */
const MAX_PAYLOAD_BYTES = 600_000;
const MAX_REASON_LENGTH = 2000;

/** Keeps a message that a consumer cannot use, in the database and on the dead-letter topic. */
export async function keepDeadLetter(
  sql: Sql,
  topics: Topics,
  origin: Pick<DeadLetter, 'consumer' | 'topic' | 'partition' | 'reason'>,
  { offset, key, value }: Incoming,
): Promise<void> {
  const letter: DeadLetter = {
    dead_letter_id: stableId(origin.consumer, origin.topic, origin.partition, offset),
    ...origin,
    reason: origin.reason.slice(0, MAX_REASON_LENGTH).replace(/[\0\p{Surrogate}]/gu, '?'),
    offset,
    payload_base64: value.toString('base64', 0, MAX_PAYLOAD_BYTES),
    truncated: value.length > MAX_PAYLOAD_BYTES,
    at: new Date().toISOString(),
  };
  await sql.query('INSERT INTO runtime.dead_letters VALUES ($1, $2) ON CONFLICT DO NOTHING', [
    letter.dead_letter_id,
    letter,
  ]);
  await topics.publish(TOPICS.deadLetters, [{ partition: 0, key, value: Buffer.from(JSON.stringify(letter)) }]);
}

export async function expireDeadLetters(sql: Sql, keepMs: number, nowMs: number): Promise<void> {
  if (keepMs >= nowMs) return;
  await sql.query(`DELETE FROM runtime.dead_letters WHERE letter ->> 'at' < $1 COLLATE "C"`, [
    new Date(nowMs - keepMs).toISOString(),
  ]);
}
