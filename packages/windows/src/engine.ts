import type { Attributes } from '@portent/contracts';
import { conform, type Frame, packNumbers, unpackNumbers } from '@portent/frames';
import type { Stream, View } from '@portent/project';
import { computeWindows, type EntityWork, type Job } from './compute.ts';
import { type Plan, planWindows } from './plan.ts';
import { Series } from './series.ts';
import type { WindowStore } from './store.ts';

/** Before any time that a reading can have. */
const NEVER = Number.MIN_SAFE_INTEGER;
const MAX_FIRST_CAPACITY = 64;

/** Readings by the start of their tile. `offset` is that of the first message with one of them. */
type Tiles = Map<number, { offset: number; entities: Map<string, Series> }>;

/** Work that waits for `flush`: the clock closed tiles, or late readings came while it stood at `throughMs`. */
type Step =
  | { kind: 'close'; afterMs: number; throughMs: number }
  | { kind: 'late'; throughMs: number; revisedAtMs: number; tiles: Tiles };

interface Header {
  clockMs: number;
  closedMs: number;
  paneKeys: string;
  panesFromMs: number;
  entityIds: string[];
}

/**
 * The windows of one stream in one partition. It holds the readings of open tiles and nothing else of size. These are
 * not saved: after a crash they are read again from the log, from `oldestOffset` on.
 */
export class WindowEngine {
  clockMs = NEVER;
  /** Every tile before this has closed. */
  closedMs = NEVER;

  readonly #plan: Plan;
  readonly #open: Tiles = new Map();
  readonly #steps: Step[] = [];
  /** The time of each entity's newest closed reading, while a window that is still open holds it. */
  readonly #newestMs = new Map<string, number>();
  #panesFromMs = NEVER;

  constructor(stream: Stream, views: View[], attributesOf: (entityId: string) => Attributes, saved?: Buffer) {
    this.#plan = planWindows(stream, views, attributesOf);
    if (!saved) return;
    const { header, numbers } = unpackNumbers<Header>(saved);
    this.clockMs = header.clockMs;
    this.closedMs = header.closedMs;
    this.#panesFromMs = header.paneKeys === this.#paneKeys ? header.panesFromMs : header.closedMs;
    for (const [index, entityId] of header.entityIds.entries()) this.#newestMs.set(entityId, numbers[index]);
  }

  /** True when `flush` has rows to write. */
  get hasWork(): boolean {
    const closesReadings = [...this.#open.keys()].some((startMs) => startMs < this.closedMs);
    return closesReadings || this.#steps.some((step) => step.kind === 'late' || this.#newestMs.size > 0);
  }

  /** Unless a reading comes late, no stored tile or pane from before these times will be read again. */
  get neededFrom(): { tilesMs: number; panesMs: number } {
    const longestMs = Math.max(0, ...this.#plan.views.map(({ windowMs }) => windowMs));
    return { tilesMs: this.closedMs - this.#plan.directMs, panesMs: this.closedMs - longestMs };
  }

  get oldestOffset(): number {
    return [...this.#open.values()].reduce((oldest, tile) => Math.min(oldest, tile.offset), Number.POSITIVE_INFINITY);
  }

  /** Gives the number of readings that were late. */
  add(sent: Frame, offset: number): number {
    const frame = conform(sent, this.#plan.layout);
    let late = 0;
    for (let row = 0; row < frame.times.length; row++) {
      this.advance(frame.clocks[row]);
      const isLate = frame.times[row] < this.closedMs;
      if (isLate) late++;
      this.#place(isLate ? this.#lateTiles() : this.#open, frame, row, offset);
    }
    return late;
  }

  /** For a frame that was added before the save: takes back its readings of tiles that were still open. */
  reopen(sent: Frame, offset: number): void {
    const frame = conform(sent, this.#plan.layout);
    for (let row = 0; row < frame.times.length; row++) {
      if (frame.times[row] >= this.closedMs) this.#place(this.#open, frame, row, offset);
    }
  }

  advance(clockMs: number): void {
    if (clockMs <= this.clockMs) return;
    this.clockMs = clockMs;
    const { tileMs, stream } = this.#plan;
    const throughMs = Math.floor((clockMs - stream.graceMs) / tileMs) * tileMs;
    if (throughMs <= this.closedMs) return;
    const last = this.#steps.at(-1);
    if (last?.kind === 'close') last.throughMs = throughMs;
    else this.#steps.push({ kind: 'close', afterMs: this.closedMs, throughMs });
    this.closedMs = throughMs;
  }

  /** Writes all that has closed or come late. If it fails, discard the engine and restore the last save. */
  async flush(store: WindowStore): Promise<void> {
    const { entitiesAtOnce, views } = this.#plan;
    const panesFromMs = this.#panesFromMs;
    for (const step of this.#steps.splice(0)) {
      const { throughMs } = step;
      const job: Job =
        step.kind === 'late'
          ? { afterMs: NEVER, throughMs, storedBeforeMs: throughMs, panesFromMs, revisedAtMs: step.revisedAtMs }
          : { afterMs: step.afterMs, throughMs, storedBeforeMs: step.afterMs, panesFromMs };
      const work = this.#takeWork(step);
      while (work.length > 0) await computeWindows(this.#plan, job, work.splice(0, entitiesAtOnce), store);

      const neededFromMs = Math.min(
        throughMs,
        ...views.map(({ windowMs, stepMs }) => (Math.floor(throughMs / stepMs) + 1) * stepMs - windowMs),
      );
      if (step.kind === 'close') {
        for (const [entityId, timeMs] of this.#newestMs) if (timeMs < neededFromMs) this.#newestMs.delete(entityId);
      }
    }
  }

  /** Call it after `flush`. */
  save(): Buffer {
    const header: Header = {
      clockMs: this.clockMs,
      closedMs: this.closedMs,
      paneKeys: this.#paneKeys,
      panesFromMs: this.#panesFromMs,
      entityIds: [...this.#newestMs.keys()],
    };
    return packNumbers(header, Float64Array.from(this.#newestMs.values()));
  }

  get #paneKeys(): string {
    return this.#plan.panes.map((pane) => pane.key).join();
  }

  #takeWork(step: Step): EntityWork[] {
    const { tileMs, layout } = this.#plan;
    const work = new Map<string, EntityWork>();
    if (step.kind === 'close') {
      // A window that closes now and holds any older reading of an entity also holds its newest.
      for (const [entityId, timeMs] of this.#newestMs)
        work.set(entityId, { entityId, readingTimes: [timeMs], fresh: [] });
    }
    const tiles = step.kind === 'late' ? step.tiles : this.#open;
    for (const [startMs, { entities }] of [...tiles].sort(([a], [b]) => a - b)) {
      if (step.kind === 'close' && startMs >= step.throughMs) break;
      tiles.delete(startMs);
      for (const [entityId, unordered] of entities) {
        const series = Series.inOrder([unordered], layout);
        const newestMs = series.timeAt(series.length - 1);
        const entity = work.get(entityId) ?? { entityId, readingTimes: [], fresh: [] };
        entity.readingTimes.push(newestMs);
        entity.fresh.push({ entityId, startMs, endMs: startMs + tileMs, series });
        work.set(entityId, entity);
        this.#newestMs.set(entityId, Math.max(newestMs, this.#newestMs.get(entityId) ?? NEVER));
      }
    }
    return [...work.values()];
  }

  #lateTiles(): Tiles {
    let step = this.#steps.at(-1);
    if (step?.kind !== 'late') {
      step = { kind: 'late', throughMs: this.closedMs, revisedAtMs: 0, tiles: new Map() };
      this.#steps.push(step);
    }
    // Just after the clock, so that a look-up at a time already reached never changes its answer.
    step.revisedAtMs = this.clockMs + 1;
    return step.tiles;
  }

  #place(tiles: Tiles, frame: Frame, row: number, offset: number): void {
    const { tileMs, layout, stream } = this.#plan;
    const startMs = Math.floor(frame.times[row] / tileMs) * tileMs;
    let tile = tiles.get(startMs);
    if (!tile) {
      tile = { offset, entities: new Map() };
      tiles.set(startMs, tile);
    }
    let series = tile.entities.get(frame.entityIds[row]);
    if (!series) {
      series = new Series(layout, Math.min(MAX_FIRST_CAPACITY, Math.ceil(tileMs / (stream.intervalMs ?? tileMs))));
      tile.entities.set(frame.entityIds[row], series);
    }
    series.append(frame, row);
  }
}
