export type { ColumnTypes } from './copy.ts';
export { fetchAll } from './cursor.ts';
export { Database, type Sql, shareLock, type Transaction } from './database.ts';
export { type EmbeddedPostgres, startEmbeddedPostgres } from './embedded/server.ts';
export { expireRows, horizonOf, sweepPauseMs } from './expiry.ts';
export { GroupCommit } from './group-commit.ts';
export { migrate, type Schema } from './migrate.ts';
export { Conditions, decodeCursor, pageFrom, pageOfNamed } from './paging.ts';
export { keepWeeklyPartitions } from './weekly-partitions.ts';
