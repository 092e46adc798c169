import { forEachYielding } from '@portent/collections';
import type { Frame } from '@portent/frames';
import { endAfter, startOf } from '@portent/project';
import { BEFORE_ALL_MS, floorTo } from '@portent/time';
import type { EntityWork } from './compute.ts';
import { OpenTile } from './open-tile.ts';
import type { Plan } from './plan.ts';
import { Series } from './series.ts';

const MAX_FIRST_CAPACITY = 64;

/** Tiles by their start time. */
type Tiles = Map<number, OpenTile>;

/** The watermark closed tiles, or late readings came while it stood at `throughMs`. */
type Step =
  | { kind: 'close'; afterMs: number; throughMs: number }
  | { kind: 'late'; throughMs: number; revisedAtMs: number; tiles: Tiles };

/** Windows that end in `(afterMs, throughMs]` are to be computed. `revisedAtMs` is set when the readings were late. */
export interface Batch {
  afterMs: number;
  throughMs: number;
  revisedAtMs?: number;
  work: EntityWork[];
}

export interface LaneState {
  /** The watermark. Checkpoints hold it under this name. */
  clockMs: number;
  closedMs: number;
  entityIds: string[];
}

/** The readings that follow one watermark: their open tiles, and the work that the watermark has made due. */
export class Lane {
  watermarkMs = BEFORE_ALL_MS;
  /** Every tile before this has closed. */
  closedMs = BEFORE_ALL_MS;
  /** As of the last batch that was taken, no open window holds a reading from before this. */
  heldFromMs = BEFORE_ALL_MS;

  readonly #open: Tiles = new Map();
  readonly #steps: Step[] = [];
  /** The time of each entity's newest closed reading, while a window that is still open holds it. */
  readonly #newestMs = new Map<string, number>();

  constructor(
    readonly plan: Plan,
    saved?: { state: LaneState; newestMs: Float64Array },
  ) {
    if (!saved) return;
    this.watermarkMs = saved.state.clockMs;
    this.closedMs = saved.state.closedMs;
    for (const [index, entityId] of saved.state.entityIds.entries()) this.remind(entityId, saved.newestMs[index]);
  }

  get hasWork(): boolean {
    const closesReadings = [...this.#open.keys()].some((startMs) => startMs < this.closedMs);
    return closesReadings || this.#steps.some((step) => step.kind === 'late' || this.#newestMs.size > 0);
  }

  /** True when all that is to be written is late readings. */
  get hasOnlyLateWork(): boolean {
    return this.#steps.length > 0 && this.#steps.every(({ kind }) => kind === 'late');
  }

  get oldestOffset(): number {
    return [...this.#open.values()].reduce((oldest, tile) => Math.min(oldest, tile.offset), Number.POSITIVE_INFINITY);
  }

  /** Returns the number of readings that were late. */
  add(frame: Frame, offset: number): number {
    let late = 0;
    for (let row = 0; row < frame.times.length; row++) {
      this.advance(frame.watermarks[row]);
      const isLate = frame.times[row] < this.closedMs;
      if (isLate) late++;
      this.#place(isLate ? this.#lateTiles() : this.#open, frame, row, offset);
    }
    return late;
  }

  reopen(frame: Frame, offset: number): void {
    for (let row = 0; row < frame.times.length; row++) {
      if (frame.times[row] >= this.closedMs) this.#place(this.#open, frame, row, offset);
    }
  }

  advance(watermarkMs: number): void {
    if (watermarkMs <= this.watermarkMs) return;
    this.watermarkMs = watermarkMs;
    this.#closeThrough(floorTo(watermarkMs - this.plan.stream.graceMs, this.plan.tileMs));
  }

  /** Closes the open tiles before the watermark reaches them. Readings that still come for them are late. */
  closeOpenTiles(): void {
    for (const startMs of this.#open.keys()) this.#closeThrough(startMs + this.plan.tileMs);
  }

  #closeThrough(throughMs: number): void {
    if (throughMs <= this.closedMs) return;
    const last = this.#steps.at(-1);
    if (last?.kind === 'close') last.throughMs = throughMs;
    else this.#steps.push({ kind: 'close', afterMs: this.closedMs, throughMs });
    this.closedMs = throughMs;
  }

  /** Makes sure that the open windows which hold this stored reading get a row when they close. */
  remind(entityId: string, timeMs: number): void {
    this.#newestMs.set(entityId, Math.max(timeMs, this.#newestMs.get(entityId) ?? BEFORE_ALL_MS));
  }

  /** An entity's readings that have not been handed out yet. */
  unstored(entityId: string): Series[] {
    const all = [this.#open, ...this.#steps.flatMap((step) => (step.kind === 'late' ? [step.tiles] : []))];
    return all.flatMap((tiles) => [...tiles.values()].flatMap((tile) => tile.seriesOf(entityId) ?? []));
  }

  /** Nothing may be added until the iteration ends. */
  async *takeBatches(): AsyncGenerator<Batch> {
    for (const step of this.#steps.splice(0)) {
      const { throughMs } = step;
      if (step.kind === 'late') {
        yield { afterMs: BEFORE_ALL_MS, throughMs, revisedAtMs: step.revisedAtMs, work: await this.#takeWork(step) };
        continue;
      }
      yield { afterMs: step.afterMs, throughMs, work: await this.#takeWork(step) };
      const starts = this.plan.views.map((view) => startOf(view, endAfter(view, throughMs)));
      this.heldFromMs = Math.min(throughMs, ...starts) - this.plan.heldMs;
      for (const [entityId, timeMs] of this.#newestMs) if (timeMs < this.heldFromMs) this.#newestMs.delete(entityId);
    }
  }

  save(): { state: LaneState; newestMs: Float64Array } {
    const state = { clockMs: this.watermarkMs, closedMs: this.closedMs, entityIds: [...this.#newestMs.keys()] };
    return { state, newestMs: Float64Array.from(this.#newestMs.values()) };
  }

  async #takeWork(step: Step): Promise<EntityWork[]> {
    const { tileMs, layout } = this.plan;
    const work = new Map<string, EntityWork>();
    if (step.kind === 'close') {
      // A window that closes now and holds any older reading of an entity also holds its newest.
      await forEachYielding(this.#newestMs, ([entityId, timeMs]) =>
        work.set(entityId, { entityId, readingTimes: [timeMs], fresh: [] }),
      );
    }
    const tiles = step.kind === 'late' ? step.tiles : this.#open;
    for (const [startMs, tile] of [...tiles].sort(([a], [b]) => a - b)) {
      if (step.kind === 'close' && startMs >= step.throughMs) break;
      tiles.delete(startMs);
      await forEachYielding(tile, ([entityId, unordered]) => {
        const series = Series.inOrder([unordered], layout);
        const newestMs = series.timeAt(series.length - 1);
        const entity = work.get(entityId) ?? { entityId, readingTimes: [], fresh: [] };
        entity.readingTimes.push(newestMs);
        entity.fresh.push({ entityId, startMs, endMs: startMs + tileMs, series });
        work.set(entityId, entity);
        this.remind(entityId, newestMs);
      });
    }
    return [...work.values()];
  }

  #lateTiles(): Tiles {
    let step = this.#steps.at(-1);
    if (step?.kind !== 'late') {
      step = { kind: 'late', throughMs: this.closedMs, revisedAtMs: 0, tiles: new Map() };
      this.#steps.push(step);
    }
    // Just after the watermark, so that a look-up at a time already reached never changes its answer.
    step.revisedAtMs = this.watermarkMs + 1;
    return step.tiles;
  }

  #place(tiles: Tiles, frame: Frame, row: number, offset: number): void {
    const { tileMs, layout, stream } = this.plan;
    const startMs = floorTo(frame.times[row], tileMs);
    let tile = tiles.get(startMs);
    if (!tile) {
      const capacity = Math.min(MAX_FIRST_CAPACITY, Math.ceil(tileMs / (stream.intervalMs ?? tileMs)));
      tile = new OpenTile(layout, capacity, offset);
      tiles.set(startMs, tile);
    }
    tile.append(frame, row);
  }
}
