export type { Column, ColumnType, TableDefinition } from './metadata/schema.ts';
export type { Table } from './table.ts';
export { openWarehouse } from './warehouse.ts';
