import type { Schema } from '@portent/database';
import { ModelPool } from '@portent/inference';
import type { Runtime } from '@portent/runtime';
import { fetchVersion } from './fetch-version.ts';
import { Meter } from './meter.ts';
import usage from './migrations/001-usage.sql?raw';
import experiments from './migrations/002-experiments.sql?raw';

const SAVE_USAGE_MS = 5000;

/** Every service that calls `servedModels` or takes part in experiments needs this schema. */
export const SERVING: Schema = { name: 'serving', migrations: [usage, experiments] };

/** A service's loaded versions, and its count of their use. Both outlast a change of project. */
export function servedModels(runtime: Runtime): { pool: ModelPool; meter: Meter } {
  const { config, database, peers, lasting } = runtime;
  return lasting('served models', ({ every, onStop }) => {
    const pool = new ModelPool((name, version) => fetchVersion(peers, name, version), config.modelMemoryBytes);
    const meter = new Meter(database, runtime);
    every(SAVE_USAGE_MS, 'saving usage', () => meter.save());
    onStop(() => Promise.all([pool.close(), meter.save()]));
    return { pool, meter };
  });
}
