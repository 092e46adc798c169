import { hash } from 'node:crypto';
import type { Incoming } from '@portent/bus';
import { type DeadLetter, MAX_TEXT_LENGTH, TOPICS } from '@portent/contracts';
import { Conditions, type Sql } from '@portent/database';
import { stableId } from '@portent/hashing';
import type { Topics } from '../topics.ts';

/** As base64 this still fits a Kafka message. */
const MAX_PAYLOAD_BYTES = 600_000;
/** As base64, enough for 2,000 characters of any size and one more. */
const LISTED_BASE64_LENGTH = 10_672;

/** Keeps a message that a consumer cannot use, in the database and on the dead-letter topic. */
export async function keepDeadLetter(
  sql: Sql,
  topics: Topics,
  origin: Pick<DeadLetter, 'consumer' | 'topic' | 'partition' | 'reason'>,
  { offset, key, value }: Incoming,
): Promise<void> {
  const letter: DeadLetter = {
    // A topic that was recreated has other messages at the same offsets.
    dead_letter_id: stableId(origin.consumer, origin.topic, origin.partition, offset, hash('sha256', value)),
    ...origin,
    key: key ? storable(key) : null,
    reason: storable(origin.reason),
    offset,
    payload_base64: value.toString('base64', 0, MAX_PAYLOAD_BYTES),
    truncated: value.length > MAX_PAYLOAD_BYTES,
    at: new Date().toISOString(),
  };
  await sql.query('INSERT INTO runtime.dead_letters VALUES ($1, $2) ON CONFLICT DO NOTHING', [
    letter.dead_letter_id,
    letter,
  ]);
  await topics.publishJson(TOPICS.deadLetters, [letter], () => key);
}

function storable(text: string): string {
  return text.slice(0, MAX_TEXT_LENGTH).replace(/[\0\p{Surrogate}]/gu, '?');
}

/** Newest first, with only the start of each payload. */
export async function listDeadLetters(
  sql: Sql,
  before: { at: string; id: string } | undefined,
  limit: number,
): Promise<DeadLetter[]> {
  const at = `(letter ->> 'at') COLLATE "C"`;
  const where = new Conditions().add(
    `${at} <= ? AND (${at} < ? OR dead_letter_id::text COLLATE "C" < ?)`,
    before?.at,
    before?.at,
    before?.id,
  );
  const rows = await sql.query<{ letter: DeadLetter }>(
    `SELECT letter || jsonb_build_object('payload_base64', left(letter ->> 'payload_base64', ${LISTED_BASE64_LENGTH})) AS letter
     FROM runtime.dead_letters WHERE ${where.sql} ORDER BY ${at} DESC, dead_letter_id DESC LIMIT ${limit}`,
    where.parameters,
  );
  return rows.map(({ letter }) => letter);
}

export async function findDeadLetter(sql: Sql, id: string): Promise<DeadLetter | undefined> {
  const text = 'SELECT letter FROM runtime.dead_letters WHERE dead_letter_id = $1';
  return (await sql.query<{ letter: DeadLetter }>(text, [id]))[0]?.letter;
}

export async function removeDeadLetter(sql: Sql, id: string): Promise<void> {
  await sql.query('DELETE FROM runtime.dead_letters WHERE dead_letter_id = $1', [id]);
}

export async function expireDeadLetters(sql: Sql, keepMs: number, nowMs: number): Promise<void> {
  if (keepMs >= nowMs) return;
  await sql.query(`DELETE FROM runtime.dead_letters WHERE letter ->> 'at' < $1 COLLATE "C"`, [
    new Date(nowMs - keepMs).toISOString(),
  ]);
}
