import { Cleaner, Enricher } from '@portent/ingestion';
import { MemoryWindowStore, WindowEngine } from '@portent/windows';
import fc from 'fast-check';
import { expect } from 'vitest';
import { MINUTE, T0 } from './brute-force.ts';

/**
 * Feeds readings one message each through ingest and the engine, as the services would. A reading may be `history`, and
 * `ends` it. `crashAfter` restores the last save and replays the log. Gives the newest rows, and all that were written.
 */
export async function run(projects, readings, { flushAfter = () => true, crashAfter = () => false } = {}) {
  const rows = new Map();
  const written = [];
  const store = new MemoryWindowStore((view, made) => {
    for (const row of made) {
      rows.set(`${view.name} ${row.entityId} ${row.windowEndMs}`, row);
      written.push({ view, row });
    }
  });
  let restarts = 0;
  const open = (saved) => {
    const project = projects[restarts++ % projects.length];
    return new WindowEngine(project.streams.get('s'), [...project.views.values()], () => ({}), saved);
  };

  const stream = projects[0].streams.get('s');
  const [live, past] = [false, true].map((history) => new Cleaner(stream, 1, { history }));
  let enricher = new Enricher(stream, () => ({}));
  const seen = new Set();
  const log = [];
  for (const [offset, { entityId, timeMs, x, mode, serial, history }] of readings.entries()) {
    const cleaner = history ? past : live;
    expect(cleaner.add({ k: entityId, t: timeMs, x, mode, serial: serial ?? offset }, Date.now())).toBeUndefined();
    if (crashAfter(offset)) enricher = new Enricher(stream, () => ({}), Buffer.concat(await enricher.snapshot()));
    log.push(enricher.enrich(cleaner.finish()[0].frame, seen));
  }

  let engine = open();
  for (const [offset, frame] of log.entries()) {
    engine.add(frame, offset);
    if (readings[offset].ends) engine.endHistory(offset + 0.5);
    if (flushAfter(offset) || crashAfter(offset)) await engine.flush(store);
    if (!crashAfter(offset)) continue;
    const { oldestOffset } = engine;
    engine = open(engine.save());
    for (let again = oldestOffset; again <= offset; again++) engine.reopen(log[again], again);
  }
  engine.endHistory(log.length);
  engine.advance(Math.max(T0, live.watermarkMs, past.watermarkMs) + 10_000 * MINUTE);
  await engine.flush(store);
  return Object.assign(rows, { written, store });
}

const every = fc.integer({ min: 1, max: 30 });
export const rhythm = fc.tuple(every, every).map(([flush, crash]) => ({
  flushAfter: (offset) => offset % flush === 0,
  crashAfter: (offset) => offset % crash === crash - 1,
}));
