import type { Sql } from './database.ts';

const ROWS_IN_ONE_FETCH = 5000;

/** A query's rows, some at a time. It needs a transaction, which may have one at a time. */
export async function* fetchAll<Row>(transaction: Sql, text: string, parameters: unknown[]): AsyncGenerator<Row[]> {
  await transaction.query(`DECLARE all_rows CURSOR FOR ${text}`, parameters);
  for (;;) {
    const rows = await transaction.query<Row>(`FETCH ${ROWS_IN_ONE_FETCH} FROM all_rows`);
    if (rows.length > 0) yield rows;
    if (rows.length < ROWS_IN_ONE_FETCH) break;
  }
  await transaction.query('CLOSE all_rows');
}
