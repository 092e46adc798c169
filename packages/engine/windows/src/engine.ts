import type { Attributes } from '@portent/contracts';
import { conform, type Frame } from '@portent/frames';
import { packNumbers, unpackNumbers } from '@portent/packing';
import type { Stream, View } from '@portent/project';
import { AFTER_ALL_MS, BEFORE_ALL_MS } from '@portent/time';
import { computeWindows, type Job } from './compute.ts';
import { type Batch, Lane, type LaneState } from './lane.ts';
import { type Plan, planWindows } from './plan.ts';
import type { Series } from './series.ts';
import type { WindowStore } from './store.ts';

/** How far a partition has stored a stream. */
export interface Position {
  /** Every live tile before this has closed. */
  closedMs: number;
  /** Stored history all lies before this. */
  historyBeforeMs: number;
  /** Some history is stored whose windows have not all been written. */
  isHistoryOpen: boolean;
  /** Panes that start earlier were not made for the present views. */
  panesFromMs: number;
}

interface Header {
  live: LaneState;
  history: LaneState;
  historyEndOffset: number;
  historyBeforeMs: number;
  paneKeys: string;
  panesFromMs: number;
}

/**
 * The windows of one stream in one partition. The engine holds only the readings of open tiles, and does not save them:
 * after a crash they are read again from the log, from `oldestOffset` on. History runs beside the live readings, with
 * its own watermark. Each side computes its windows from all that is stored, so whichever writes a window last has the
 * readings of both.
 */
export class WindowEngine {
  readonly #plan: Plan;
  readonly #live: Lane;
  #history: Lane;
  /** The lanes of histories that have ended and wait for `flush`. */
  readonly #ended: Lane[] = [];
  #historyEndOffset = -1;
  #historyBeforeMs = BEFORE_ALL_MS;
  #panesFromMs = BEFORE_ALL_MS;

  constructor(stream: Stream, views: View[], attributesOf: (entityId: string) => Attributes, saved?: Buffer) {
    this.#plan = planWindows(stream, views, attributesOf);
    if (!saved) {
      this.#live = new Lane(this.#plan);
      this.#history = new Lane(this.#plan);
      return;
    }
    const { header, numbers } = unpackNumbers<Header>(saved);
    this.#live = new Lane(this.#plan, { state: header.live, newestMs: numbers });
    const newestMs = numbers.subarray(header.live.entityIds.length);
    this.#history = new Lane(this.#plan, { state: header.history, newestMs });
    this.#historyEndOffset = header.historyEndOffset;
    this.#historyBeforeMs = header.historyBeforeMs;
    this.#panesFromMs =
      header.paneKeys === this.#paneKeys ? header.panesFromMs : Math.max(this.#live.closedMs, this.#historyBeforeMs);
  }

  get position(): Position {
    return {
      closedMs: this.#live.closedMs,
      historyBeforeMs: this.#historyBeforeMs,
      isHistoryOpen: this.#history.watermarkMs > BEFORE_ALL_MS,
      panesFromMs: this.#panesFromMs,
    };
  }

  /** A value that changes whenever a watermark closes tiles, even empty tiles. */
  get progress(): string {
    return [this.#live.closedMs, this.#history.closedMs, this.#historyEndOffset].join();
  }

  /** True when `flush` has rows to write. */
  get hasWork(): boolean {
    return this.#lanes.some((lane) => lane.hasWork);
  }

  /** True when that work is only late readings, which can wait for more of their kind. */
  get hasOnlyLateWork(): boolean {
    return this.#live.hasOnlyLateWork && !this.#history.hasWork && this.#ended.length === 0;
  }

  /** Unless a reading comes late, no stored tile or pane from before these times will be read again. */
  get neededFrom(): { tilesMs: number; panesMs: number } {
    return { tilesMs: this.#live.closedMs - this.#plan.directMs, panesMs: this.#live.closedMs - this.#plan.longestMs };
  }

  /** As of the last `flush`, no open window holds a live reading from before this. */
  get heldFromMs(): number {
    return this.#live.heldFromMs;
  }

  get oldestOffset(): number {
    return Math.min(...this.#lanes.map((lane) => lane.oldestOffset));
  }

  /** Returns the number of readings that were late, which history never is. */
  add(sent: Frame, offset: number): number {
    const late = (sent.history ? this.#history : this.#live).add(conform(sent, this.#plan.layout), offset);
    return sent.history ? 0 : late;
  }

  /** Replays a frame from before the checkpoint, taking back only the readings of tiles that were still open. */
  reopen(sent: Frame, offset: number): void {
    if (sent.history && offset < this.#historyEndOffset) return;
    (sent.history ? this.#history : this.#live).reopen(conform(sent, this.#plan.layout), offset);
  }

  advance(watermarkMs: number): void {
    this.#live.advance(watermarkMs);
  }

  /** Closes every window that holds history. */
  endHistory(offset: number): void {
    const { longestMs, tileMs, stream } = this.#plan;
    this.#history.advance(this.#history.watermarkMs + longestMs + 2 * tileMs + stream.graceMs);
    this.#ended.push(this.#history);
    this.#history = new Lane(this.#plan);
    this.#historyEndOffset = offset;
  }

  /**
   * Makes the next `flush` store every reading, for a stream whose watermark has stopped for good. `offset` is after
   * all its messages.
   */
  closeAll(offset: number): void {
    this.#live.closeOpenTiles();
    if (this.position.isHistoryOpen) this.endHistory(offset);
  }

  /**
   * Notes a stored reading from before a view was added, so that the view's open windows that hold it are written when
   * they close.
   */
  remind(entityId: string, timeMs: number): void {
    this.#live.remind(entityId, timeMs);
  }

  /** An entity's readings that are not stored yet. */
  unstored(entityId: string): Series[] {
    return this.#lanes.flatMap((lane) => lane.unstored(entityId));
  }

  /** Writes all that has closed or come late. If it fails, discard the engine and restore the last save. */
  async flush(store: WindowStore): Promise<void> {
    for (const lane of [...this.#ended.splice(0), this.#history, this.#live]) {
      for await (const batch of lane.takeBatches()) {
        const job = lane === this.#live ? this.#liveJob(batch) : this.#historyJob(batch);
        for (const tile of batch.work.flatMap(({ fresh }) => fresh)) {
          tile.lateMs = job.revisedAtMs;
          if (!job.live) this.#historyBeforeMs = Math.max(this.#historyBeforeMs, tile.endMs);
        }
        while (batch.work.length > 0)
          await computeWindows(this.#plan, job, batch.work.splice(0, this.#plan.entitiesAtOnce), store);
      }
    }
  }

  /** Call it after `flush`. */
  save(): Buffer {
    const [live, history] = [this.#live.save(), this.#history.save()];
    const header: Header = {
      live: live.state,
      history: history.state,
      historyEndOffset: this.#historyEndOffset,
      historyBeforeMs: this.#historyBeforeMs,
      paneKeys: this.#paneKeys,
      panesFromMs: this.#panesFromMs,
    };
    return packNumbers(header, live.newestMs, history.newestMs);
  }

  get #lanes(): Lane[] {
    return [...this.#ended, this.#history, this.#live];
  }

  get #paneKeys(): string {
    return this.#plan.panes.map((pane) => pane.key).join();
  }

  #liveJob({ afterMs, throughMs, revisedAtMs }: Batch): Job {
    const job = { afterMs, throughMs, revisedAtMs, panesFromMs: this.#panesFromMs, live: true };
    if (revisedAtMs !== undefined) return { ...job, storedBeforeMs: throughMs, writtenBeforeMs: throughMs };
    const historyBeforeMs = this.#historyBeforeMs;
    const writtenBeforeMs = historyBeforeMs + this.#plan.heldMs;
    return { ...job, storedBeforeMs: Math.max(afterMs, historyBeforeMs), writtenBeforeMs };
  }

  #historyJob({ afterMs, throughMs }: Batch): Job {
    const anywhere = { storedBeforeMs: AFTER_ALL_MS, writtenBeforeMs: AFTER_ALL_MS };
    return { afterMs, throughMs, ...anywhere, panesFromMs: this.#panesFromMs, live: false };
  }
}
