export type { AppendCommit } from './append.ts';
export type { Maintenance, MaintenanceResult } from './maintenance/maintain.ts';
export type { Column, ColumnType, TableDefinition } from './metadata/schema.ts';
export type { Table, TableState } from './table.ts';
export { openWarehouse, type Warehouse } from './warehouse.ts';
