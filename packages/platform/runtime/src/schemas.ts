import type { Schema } from '@portent/database';
import accessTables from './access/migrations/001-access.sql?raw';
import auditChanges from './access/migrations/002-changes.sql?raw';
import runtimeTables from './migrations/001-runtime.sql?raw';
import deadLetterOrder from './migrations/002-dead-letter-order.sql?raw';
import connectionNames from './migrations/003-connection-names.sql?raw';
import offsetShifts from './migrations/004-offset-shifts.sql?raw';
import logLosses from './migrations/005-log-losses.sql?raw';
import inputNotes from './migrations/006-input-notes.sql?raw';

/** The schemas that every process needs, whichever services it runs. */
export const PLATFORM_SCHEMAS: Schema[] = [
  {
    name: 'runtime',
    migrations: [runtimeTables, deadLetterOrder, connectionNames, offsetShifts, logLosses, inputNotes],
  },
  { name: 'access', migrations: [accessTables, auditChanges] },
];
