import type { Retention } from '@portent/contracts';
import { type Database, horizonOf } from '@portent/database';
import { expireFeatures, type Horizons, type StreamStore } from '@portent/feature-store';
import { reachOf } from '@portent/project';
import { BEFORE_ALL_MS } from '@portent/time';
import { runningBackfills } from './backfill/jobs.ts';
import { readPositions } from './windows/positions.ts';

/**
 * Counts back from where the slowest partition has closed its windows, so neither lag nor a stream that has had only
 * history loses anything. A stream is left alone while history or a backfill is being written.
 */
export async function expireStreams(
  database: Database,
  stores: ReadonlyMap<string, StreamStore>,
  retention: Retention,
  partitions: number,
): Promise<void> {
  const backfills = await runningBackfills(database);
  const horizons = new Map<string, Horizons>();
  for (const [name, { views }] of stores) {
    const { all } = await readPositions(database, name, partitions);
    const closedMs = Math.min(...all.map((position) => position.closedMs));
    const isBusy = all.some(({ isHistoryOpen }) => isHistoryOpen) || backfills.some(({ stream }) => stream === name);
    if (closedMs === BEFORE_ALL_MS || isBusy) continue;
    horizons.set(name, {
      // An open window needs all its readings, whatever the setting.
      readingsMs: horizonOf(closedMs, Math.max(retention.readings, ...views.map(reachOf))),
      featuresMs: horizonOf(closedMs, retention.features),
    });
  }
  if (horizons.size > 0) await expireFeatures(database, horizons);
}
