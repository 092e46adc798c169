// The states of neighbouring entities, stored as one block.
import type { IdRange } from '@portent/collections';
import type { BulkSql, Sql, Transaction } from '@portent/database';

/** With its header, a row of this many bytes fills one of Postgres's pages. */
const PAGE_BYTES = 8000;
const PAGE_COLUMNS = { block: 'bigint', page: 'integer', bytes: 'bytea' } as const;

export interface Block {
  id: number;
  contents: [entityId: string, bytes: number][];
}

/** In the order of their ids. */
export type States = [entityId: string, state: Buffer][];

export function blocksOverlapping(sql: Sql, stateId: string, { from, to }: IdRange): Promise<Block[]> {
  return sql.query<Block>(
    `SELECT id, contents FROM batch_scoring.state_blocks
     WHERE state_id = $1 AND last_id >= $2 AND ($3::text IS NULL OR first_id < $3)`,
    [stateId, from, to],
  );
}

/** Reads only the pages that hold the wanted states. */
export async function readStates(sql: BulkSql, block: Block, isWanted: (entityId: string) => boolean): Promise<States> {
  const wanted = spansOf(block).filter(({ entityId }) => isWanted(entityId));
  if (wanted.length === 0) return [];
  const [first, last] = [wanted[0].start, wanted[wanted.length - 1].end - 1].map((at) => Math.floor(at / PAGE_BYTES));
  const text = 'SELECT page, bytes FROM batch_scoring.state_pages WHERE block = $1 AND page BETWEEN $2 AND $3';
  return statesIn(await sql.bulkRead(['integer', 'bytea'], text, [block.id, first, last]), wanted, first * PAGE_BYTES);
}

/** Reads a block and deletes it. Nothing is returned if another transaction has done so. */
export async function takeBlock(transaction: Transaction, block: Block): Promise<States> {
  const pages = await transaction.bulkRead(
    ['integer', 'bytea'],
    `WITH taken AS (DELETE FROM batch_scoring.state_blocks WHERE id = $1 RETURNING id)
     DELETE FROM batch_scoring.state_pages WHERE block = (SELECT id FROM taken) RETURNING page, bytes`,
    [block.id],
  );
  return pages.length > 0 ? statesIn(pages, spansOf(block), 0) : [];
}

export async function writeBlock(transaction: Transaction, stateId: string, states: States): Promise<Block> {
  const contents = states.map(([entityId, { length }]): Block['contents'][number] => [entityId, length]);
  const [{ id }] = await transaction.query<Block>(
    'INSERT INTO batch_scoring.state_blocks (state_id, first_id, last_id, contents) VALUES ($1, $2, $3, $4) RETURNING id',
    [stateId, states[0][0], states[states.length - 1][0], JSON.stringify(contents)],
  );
  const bytes = joined(states.map(([, state]) => state));
  const pages = Array.from({ length: Math.ceil(bytes.length / PAGE_BYTES) }, (_, page) => [
    id,
    page,
    bytes.subarray(page * PAGE_BYTES, (page + 1) * PAGE_BYTES),
  ]);
  await transaction.copy('batch_scoring.state_pages', PAGE_COLUMNS, pages);
  return { id, contents };
}

function spansOf({ contents }: Block): { entityId: string; start: number; end: number }[] {
  let end = 0;
  return contents.map(([entityId, bytes]) => {
    end += bytes;
    return { entityId, start: end - bytes, end };
  });
}

function statesIn(pages: [number, Buffer][], spans: ReturnType<typeof spansOf>, offset: number): States {
  const bytes = Buffer.concat(pages.sort(([a], [b]) => a - b).map(([, page]) => page));
  return spans.map(({ entityId, start, end }) => [entityId, bytes.subarray(start - offset, end - offset)]);
}

/** Buffers that already follow one another in memory are not copied. */
function joined(buffers: Buffer[]): Buffer {
  const [{ buffer, byteOffset }] = buffers;
  let end = byteOffset;
  for (const each of buffers) {
    if (each.buffer !== buffer || each.byteOffset !== end) return Buffer.concat(buffers);
    end += each.length;
  }
  return Buffer.from(buffer, byteOffset, end - byteOffset);
}
