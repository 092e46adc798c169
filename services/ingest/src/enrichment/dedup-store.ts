import { chunksOf } from '@portent/collections';
import type { Sql } from '@portent/database';
import type { SeenReadings } from '@portent/ingestion';
import { packNumbers, unpackNumbers } from '@portent/packing';
import { MINUTE_MS } from '@portent/time';

const BLOCK_SIZE = 8192;

interface Unsaved {
  identities: number[];
  sentMs: number[];
}

/** The identities of one stream's readings in one partition: in memory since the last checkpoint, else in Postgres. */
export class DedupStore implements SeenReadings {
  /**
   * Times that are far behind, right and far ahead go into separate blocks, so that a wrong clock cannot widen the
   * block of right times.
   */
  #unsaved = blank();
  /** The identities of the last snapshot, which Postgres may not have yet. */
  #saving = blank();
  /** Built when first asked, which for an orderly stream is never. */
  #unsavedSet: Set<number> | undefined;
  #fetched = new Set<number>();

  constructor(
    readonly stream: string,
    readonly partition: number,
  ) {}

  /** Finds which of these, each an identity with its time as sent, earlier checkpoints hold. */
  async fetch(sql: Sql, suspects: ReadonlyMap<number, number>): Promise<void> {
    this.#fetched = new Set();
    if (suspects.size === 0) return;
    const minutes = new Set([...suspects.values()].map((sentMs) => Math.floor(sentMs / MINUTE_MS)));
    const ranges = [...minutes].map((minute) => `[${minute * MINUTE_MS},${(minute + 1) * MINUTE_MS})`);
    const blocks = await sql.query<{ identities: Buffer }>(
      'SELECT identities FROM ingest.seen WHERE sent_ms && $3::int8multirange AND stream = $1 AND partition = $2',
      [this.stream, this.partition, `{${ranges.join()}}`],
    );
    for (const block of blocks) {
      for (const identity of unpackNumbers(block.identities).numbers)
        if (suspects.has(identity)) this.#fetched.add(identity);
    }
  }

  has(identity: number): boolean {
    this.#unsavedSet ??= new Set([...this.#saving, ...this.#unsaved].flatMap(({ identities }) => identities));
    return this.#fetched.has(identity) || this.#unsavedSet.has(identity);
  }

  add(identity: number, sentMs: number, timeMs: number): void {
    const unsaved = this.#unsaved[1 + Math.sign(sentMs - timeMs)];
    unsaved.identities.push(identity);
    unsaved.sentMs.push(sentMs);
    this.#unsavedSet?.add(identity);
  }

  /** Returns a function that stores the identities so far. That must have committed before the next call. */
  snapshot(): (sql: Sql) => Promise<void> {
    const saving = this.#unsaved;
    [this.#saving, this.#unsaved, this.#unsavedSet] = [saving, blank(), undefined];
    return (sql) => this.#store(sql, saving);
  }

  async #store(sql: Sql, saving: Unsaved[]): Promise<void> {
    for (const [kind, { identities, sentMs }] of saving.entries()) {
      const order = [...sentMs.keys()].sort((a, b) => sentMs[a] - sentMs[b]);
      for (const block of chunksOf(order, BLOCK_SIZE)) {
        const packed = packNumbers(undefined, new Float64Array(block.map((index) => identities[index])));
        await sql.query(
          `INSERT INTO ingest.seen VALUES ($1, $2, int8range($3, $4, '[]'), CASE WHEN $5 THEN now() + interval '1 hour' END, $6)`,
          [this.stream, this.partition, sentMs[block[0]], sentMs[block[block.length - 1]], kind !== 1, packed],
        );
      }
    }
  }
}

export async function forgetExpired(sql: Sql): Promise<void> {
  await sql.query('DELETE FROM ingest.seen WHERE expires_at < now()');
}

/** Goes with the readings themselves, so a repeat is known for as long as its first is kept. */
export async function forgetBefore(sql: Sql, stream: string, horizonMs: number): Promise<void> {
  const text = 'DELETE FROM ingest.seen WHERE stream = $1 AND sent_ms << int8range($2, NULL) AND expires_at IS NULL';
  await sql.query(text, [stream, horizonMs]);
}

function blank(): Unsaved[] {
  return [0, 1, 2].map(() => ({ identities: [], sentMs: [] }));
}
