import { z } from 'zod';
import { IcebergAction, IcebergTable } from '../models/iceberg.ts';
import { pageOf } from '../scalars.ts';
import { OPERATORS, route } from './route.ts';

const TABLES = { response: pageOf(IcebergTable) };

export const ICEBERG_ROUTES = {
  listIcebergTables: route('batch-scoring', 'GET /iceberg', 'The exported tables', TABLES),
  commitIceberg: route('batch-scoring', 'POST /iceberg/commit', 'Export all that is waiting, now', {
    roles: OPERATORS,
    ...TABLES,
  }),
  maintainIceberg: route('batch-scoring', 'POST /iceberg/maintain', 'Expire, compact and clean up, now', {
    roles: OPERATORS,
    ...TABLES,
  }),
};

export const INTERNAL_ICEBERG_ROUTES = {
  exportEvents: route('online-scoring', 'POST /internal/v1/iceberg', 'The same for predictions of events', {
    body: z.object({ action: IcebergAction }),
    response: z.array(IcebergTable),
  }),
};
