export { distributionOf } from './distribution.ts';
export { EntityDirectory } from './entity-directory.ts';
export { EntityStore, type StoredEntity } from './entity-store.ts';
export { RowReader, type StoredRow } from './row-reader.ts';
export { FEATURE_STORE, FEATURE_STORE_TABLES } from './schema.ts';
export { openWindowStore } from './window-store.ts';
