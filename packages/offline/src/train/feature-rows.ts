// Passes over the readings with the classes that ingest and the feature service use.
import { cellsInTimeOrder, type Feed, Refusals } from '@portent/files';
import type { Frame } from '@portent/frames';
import { Cleaner, Enricher } from '@portent/ingestion';
import { attributesOf, reachOf, type Stream, type View } from '@portent/project';
import type { Progress } from '@portent/terminal';
import { MemoryWindowStore, type Row, WindowEngine } from '@portent/windows';
import { feedPicker } from '../backtest/feed-picker.ts';
import { LatestInstant } from '../backtest/stream-replay.ts';
import { type Overview, overviewOf } from '../overview.ts';
import type { History } from './history.ts';

/** The overview's sensors are the stream's measured numbers and booleans. */
export async function surveyHistory({ stream, feeds, asRead }: History, progress: Progress): Promise<Overview> {
  const measured = asRead({ ...stream, fields: stream.measured, calculated: [] });
  const sensors = stream.measured.map(({ name, type }) => ({
    name,
    type: type === 'boolean' ? type : ('number' as const),
  }));
  const overview = await overviewOf(sensors, framesOf(measured, feeds, progress, 'Surveying the readings'));
  return { ...overview, sensors: overview.sensors.filter((_, at) => stream.measured[at].type !== 'string') };
}

/** Computes the view's rows. Returns the time of each entity's last reading. */
export async function computeRows(
  { feeds, failures, asRead }: History,
  view: View,
  onRows: (rows: Row[]) => void,
  progress: Progress,
): Promise<Map<string, number>> {
  const { stream } = view;
  const attributes = attributesOf(stream.entity);
  const enricher = new Enricher(stream, () => attributes, undefined, [], failures.repairsOf);
  const engine = new WindowEngine(stream, [view], () => attributes);
  const store = new MemoryWindowStore((_view, rows) => onRows(rows));
  const [seen, lastMs] = [new LatestInstant(), new Map<string, number>()];
  let watermarkMs = Number.MIN_SAFE_INTEGER;
  async function closeWindows(): Promise<void> {
    engine.advance(watermarkMs);
    if (!engine.hasWork) return;
    await engine.flush(store);
    store.forgetBefore(engine.neededFrom);
  }

  for await (const sent of framesOf(asRead(stream), feeds, progress, 'Computing features')) {
    const frame = enricher.enrich(sent, seen);
    // The view reads no soft sensor.
    await enricher.predict(async (_sensor, windows) => windows.map(() => Number.NaN));
    for (const [row, entityId] of frame.entityIds.entries()) lastMs.set(entityId, frame.times[row]);
    engine.add(frame, 0);
    watermarkMs = sent.watermarks[sent.watermarks.length - 1];
    await closeWindows();
  }
  watermarkMs += reachOf(view) + stream.graceMs;
  await closeWindows();
  return lastMs;
}

async function* framesOf(stream: Stream, feeds: Feed[], progress: Progress, label: string): AsyncGenerator<Frame> {
  const cleaner = new Cleaner(stream, 1);
  const refusals = new Refusals(progress);
  const pickers: ReturnType<typeof feedPicker>[] = [];
  const arrivalMs = Date.now();
  for await (const { readings, share } of cellsInTimeOrder(feeds, progress)) {
    for (const reading of readings) {
      pickers[reading.feed] ??= feedPicker(cleaner, reading.names);
      const reason = cleaner.add(pickers[reading.feed](reading), arrivalMs);
      if (reason !== undefined) refusals.add(feeds[reading.feed], reading.line, reason);
    }
    for (const { frame } of cleaner.finish()) yield frame;
    progress.update(label, share);
  }
}
