import type { Schema } from '@portent/database';
import tables from './migrations/001-scoring.sql?raw';
import predictionTables from './migrations/002-predictions.sql?raw';
import exportPositions from './migrations/003-export.sql?raw';
import windowGrids from './migrations/004-window-grids.sql?raw';
import corrections from './migrations/005-corrections.sql?raw';
import shards from './migrations/006-shards.sql?raw';

export const BATCH_SCORING: Schema = {
  name: 'batch_scoring',
  migrations: [tables, predictionTables, exportPositions, windowGrids, corrections, shards],
};
