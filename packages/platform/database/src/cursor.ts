import type { Sql } from './database.ts';

/**
 * Yields a query's rows in batches, through a cursor. It needs a transaction, which can have one such cursor at a time.
 */
export async function* fetchAll<Row>(
  transaction: Sql,
  text: string,
  parameters: unknown[],
  batchRows = 5000,
): AsyncGenerator<Row[]> {
  await transaction.query(`DECLARE all_rows CURSOR FOR ${text}`, parameters);
  for (;;) {
    const rows = await transaction.query<Row>(`FETCH ${batchRows} FROM all_rows`);
    if (rows.length > 0) yield rows;
    if (rows.length < batchRows) break;
  }
  await transaction.query('CLOSE all_rows');
}
