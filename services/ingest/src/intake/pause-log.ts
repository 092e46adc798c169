import type { Sql } from '@portent/database';
import type { Stream } from '@portent/project';
import { pausesAfter, shortestPauseMs } from '@portent/rules';
import { addPauses, readStreams } from '@portent/runtime';
import { BEFORE_ALL_MS, type Span } from '@portent/time';
import pLimit from 'p-limit';

/** Ticks are a second apart, so a shorter break is no outage. */
const MIN_OUTAGE_MS = 3000;

/** Records when a stream was wholly silent, and when Portent could not listen, so that no entity is blamed for it. */
export class PauseLog {
  /** The watermark at the newest reading that this replica knows of. */
  #heardMs = BEFORE_ALL_MS;
  #workedAtMs: number | undefined;
  /** Requests leave in the order in which they came. */
  readonly #inTurn = pLimit(1);

  constructor(
    readonly stream: Stream,
    readonly sql: Sql,
  ) {}

  /** Before these readings are logged. */
  beforeReadings(active: Span[], watermarkMs: number, nowMs: number): Promise<void> {
    return this.#inTurn(async () => {
      await this.#noteOutage(nowMs);
      const pauses = (heardMs: number | null) =>
        pausesAfter(heardMs, watermarkMs, active, shortestPauseMs(this.stream));
      if (pauses(this.#heardMs).length > 0) {
        // Another replica may have had readings meanwhile.
        const heardMs = Math.max(this.#heardMs, (await this.#progress())?.heard_ms ?? BEFORE_ALL_MS);
        await addPauses(this.sql, this.stream.name, pauses(heardMs === BEFORE_ALL_MS ? null : heardMs));
      }
      if (active.length > 0) this.#heardMs = Math.max(this.#heardMs, watermarkMs, active[active.length - 1][1]);
    });
  }

  /** Call this when the readings could not be logged after all. */
  forgetReadings(): void {
    this.#heardMs = BEFORE_ALL_MS;
  }

  beforeTick(nowMs: number): Promise<void> {
    return this.#inTurn(() => this.#noteOutage(nowMs));
  }

  /** A tick that began then has gone through the database and the bus. */
  worked(atMs: number): void {
    this.#workedAtMs = atMs;
  }

  /**
   * Records an outage as a pause. The backlog of devices that reconnect first would otherwise hide it, while other
   * devices still wait.
   */
  async #noteOutage(nowMs: number): Promise<void> {
    this.#workedAtMs ??= (await this.#progress())?.ticked_at.getTime() ?? nowMs;
    if (nowMs - this.#workedAtMs > Math.max(MIN_OUTAGE_MS, shortestPauseMs(this.stream)))
      await addPauses(this.sql, this.stream.name, [[this.#workedAtMs, nowMs]]);
  }

  async #progress() {
    return (await readStreams(this.sql)).get(this.stream.name);
  }
}
