import type { Attributes } from '@portent/contracts';
import { leaveLifeStates, repairsOf, type StoredTile, type StreamStore, type Writing } from '@portent/feature-store';
import type { Layout } from '@portent/frames';
import { partitionOf } from '@portent/hashing';
import { lifeFieldsOf, reachOfSensors } from '@portent/project';
import { Calculator, type Predict } from '@portent/rules';
import { AFTER_ALL_MS } from '@portent/time';
import { Series } from '@portent/windows';
import type { Job } from './jobs.ts';
import type { Slice } from './slice.ts';

export interface Context {
  writing: Writing;
  store: StreamStore;
  attributesOf(entityId: string): Attributes;
  partitions: number;
  predict: Predict;
}

/** Recalculates a job's fields in the tiles of one step. Returns the changed tiles, and the state for the next step. */
export async function recalculateFields(
  { writing: { transaction }, store, attributesOf, partitions, predict }: Context,
  job: Job,
  { entityIds, fromMs, toMs }: Slice,
  tiles: StoredTile[],
  layout: Layout,
): Promise<{ changed: StoredTile[]; state: Buffer }> {
  const { stream } = store;
  const ids = stream.fields.filter(({ name }) => job.fields.includes(name)).map(({ id }) => id);
  const readsLives = lifeFieldsOf(stream).some((name) => job.fields.includes(name));
  const repairs = readsLives ? await repairsOf(transaction, stream.entity.name, entityIds) : undefined;
  const calculator = new Calculator(
    stream,
    attributesOf,
    (id) => ids.includes(id),
    (entityId) => repairs?.get(entityId) ?? [],
  );
  if (job.part_state) calculator.restore(job.part_state);
  else if (job.from_ms !== null && calculator.needsModels) {
    // Without the readings before, a soft sensor would put nulls in place of its first values.
    const before = entityIds.map((entityId) => ({ entityId, startMs: fromMs - reachOfSensors(stream), endMs: fromMs }));
    const earlier = (await store.tiles.read(transaction, before, layout)).filter((tile) => tile.startMs < fromMs);
    await recalculate(calculator, earlier, layout, predict);
  }
  const changed = await recalculate(calculator, tiles, layout, predict);
  if (readsLives && toMs === AFTER_ALL_MS) {
    const lives = entityIds.map((entityId) => ({
      partition: partitionOf(entityId, partitions),
      stream: stream.name,
      entity_id: entityId,
      state: calculator.lifeStateOf(entityId),
    }));
    await leaveLifeStates(transaction, lives);
  }
  return { changed, state: calculator.save() };
}

/**
 * Recalculates fields over each entity's tiles, in order of time. It changes the tiles in place, and returns the
 * changed tiles.
 */
async function recalculate(
  calculator: Calculator,
  tiles: StoredTile[],
  layout: Layout,
  predict: Predict,
): Promise<StoredTile[]> {
  const { name } = calculator.cursor.stream;
  const frames = tiles.map(({ entityId, series }) => Series.inOrder([series], layout).toFrame(name, entityId));
  const readings = frames.flatMap((frame) => Array.from(frame.times, (timeMs, row) => ({ frame, row, timeMs })));
  for (const { frame, row } of readings.sort((a, b) => a.timeMs - b.timeMs)) {
    calculator.cursor.moveTo(frame, row);
    calculator.fill(frame, row);
    calculator.defer(frame, row);
  }
  await calculator.fillDeferred(predict);
  return tiles.filter((tile, at) => {
    const before = tile.series;
    tile.series = Series.ofFrame(frames[at]);
    return before.layout !== layout || !before.pack().equals(tile.series.pack());
  });
}
