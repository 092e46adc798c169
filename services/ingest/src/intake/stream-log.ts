import { setTimeout as sleep } from 'node:timers/promises';
import { TOPICS } from '@portent/contracts';
import { GroupCommit, type Sql } from '@portent/database';
import { encodeMarker, setWatermarkFloor } from '@portent/frames';
import type { Cleaned } from '@portent/ingestion';
import type { Stream, View } from '@portent/project';
import {
  loggedReadings,
  recordHistory,
  recordInput,
  type StreamProgress,
  type TickedStream,
  type Topics,
  tickStreams,
} from '@portent/runtime';
import { BEFORE_ALL_MS, MINUTE_MS, SECOND_MS } from '@portent/time';
import type { Backlog } from './backlog.ts';
import { PauseLog } from './pause-log.ts';
import { Throttle } from './throttle.ts';

/**
 * Ticks repeat even without news, so that a restarted stage announces its position. All streams repeat together, in one
 * batch.
 */
const REPEAT_TICK_MS = 10_000;
const ROOM_POLL_MS = 50;

type Counted = Pick<StreamProgress, 'accepted' | 'rejected' | 'quarantined' | 'released'>;
type Input = Counted & { watermarkMs: number; heardMs: number };

/**
 * Writes one stream's readings to the log, and keeps its watermark. Replicas share the watermark through the database.
 */
export class StreamLog {
  /** A stream is not quiet while a request for it is being read. */
  requestsInProgress = 0;

  #watermarkMs = BEFORE_ALL_MS;
  #hasNewInput = false;
  #hasTurnedAway = false;
  /** The second of the wall clock in which it last ticked. */
  #checkedIn = 0;
  #lastTick = { atMs: 0, news: '' };
  /** Windows close, and runs fall due, only when the watermark crosses a multiple of one of these. */
  readonly #beatsMs: number[];
  readonly #pauses?: PauseLog;
  readonly #throttle: Throttle;
  readonly #counts = new GroupCommit<Input>((inputs) => this.#record(inputs));

  constructor(
    readonly stream: Stream,
    views: View[],
    readonly sql: Sql,
    readonly topics: Topics,
    readonly backlog: Backlog,
  ) {
    this.#throttle = new Throttle(backlog.max);
    this.#beatsMs = [MINUTE_MS, ...views.map((view) => view.stepMs)];
    if (stream.noDataMs !== undefined) this.#pauses = new PauseLog(stream, sql);
  }

  get watermarkMs(): number | null {
    return this.#watermarkMs === BEFORE_ALL_MS ? null : this.#watermarkMs;
  }

  /** False while processing is too far behind. The stream is then not quiet, as input is waiting. */
  hasRoom(): boolean {
    this.#hasTurnedAway ||= this.#throttle.isFull;
    return !this.#throttle.isFull;
  }

  /** Waits until the log has room, for a source whose input can wait. */
  async untilRoom(signal?: AbortSignal): Promise<void> {
    while (!this.hasRoom()) await sleep(ROOM_POLL_MS, undefined, { signal });
  }

  /** Resolves once the readings are durable and counted. */
  async append(
    { messages, watermarkMs, active }: Pick<Cleaned, 'messages' | 'watermarkMs' | 'active'>,
    counted: Counted,
  ): Promise<void> {
    this.#throttle.took(counted.accepted);
    if (this.#pauses) await this.#pauses.beforeReadings(active, this.#watermarkMs, Date.now());
    const beforeMs = this.#watermarkMs;
    // There is no await between reading the watermark and queueing the frames, so the log has them in watermark order.
    for (const { value } of messages) setWatermarkFloor(value, beforeMs);
    this.#watermarkMs = Math.max(beforeMs, watermarkMs);
    try {
      await this.topics.publish(TOPICS.accepted, messages);
    } catch (error) {
      // The sender will try again, and must not find its own readings late.
      this.#watermarkMs = Math.min(this.#watermarkMs, beforeMs);
      this.#pauses?.forgetReadings();
      throw error;
    }
    const heardMs = messages.length > 0 ? Math.max(beforeMs, watermarkMs) : BEFORE_ALL_MS;
    await this.#counts.add([{ ...counted, watermarkMs, heardMs }]);
    this.#hasNewInput = true;
  }

  /** Without `more`, the history ends, and every partition writes its windows. */
  async appendHistory(messages: Cleaned['messages'], counted: Counted, { more }: { more: boolean }): Promise<void> {
    const { name } = this.stream;
    this.#throttle.took(counted.accepted);
    await this.topics.publish(TOPICS.accepted, messages);
    if (!more)
      await this.topics.broadcast(TOPICS.accepted, encodeMarker({ kind: 'history-end', stream: name, sequence: 0 }));
    await recordHistory(this.sql, { name, ...counted }, !more);
    this.#hasNewInput = true;
  }

  /** Sends each stream's watermark to every partition, if it is news to them. All streams share one query. */
  static async tick(sql: Sql, logs: ReadonlyMap<string, StreamLog>, nowMs: number): Promise<void> {
    const second = Math.floor(nowMs / SECOND_MS);
    const due = [...logs.values()].filter(
      (log) => log.#hasNewInput || log.#throttle.isFull || log.#checkedIn !== second,
    );
    if (due.length === 0) return;
    for (const log of due) {
      log.#hasNewInput = false;
      log.#checkedIn = second;
      await log.#pauses?.beforeTick(nowMs);
      if (log.requestsInProgress > 0 || log.#hasTurnedAway) await recordInput(sql, { name: log.stream.name });
      log.#hasTurnedAway = false;
    }
    const names = due.map(({ stream }) => stream.name);
    const announcing = (await tickStreams(sql, names, nowMs)).map(async (progress) => {
      const log = logs.get(progress.name) as StreamLog;
      await log.#announce(progress, nowMs);
      log.#pauses?.worked(nowMs);
    });
    // No announcement may still be in flight when the next tick begins.
    await Promise.allSettled(announcing);
    await Promise.all(announcing);
  }

  async #announce(progress: TickedStream, nowMs: number): Promise<void> {
    const { name, graceMs } = this.stream;
    if (progress.history_abandoned)
      await this.appendHistory([], { accepted: 0, rejected: 0, quarantined: 0, released: 0 }, { more: false });
    const accepted = loggedReadings(progress);
    if (this.#throttle.wantsNews(accepted)) {
      const { processed, takers } = await this.backlog.measure(progress);
      this.#throttle.observe(accepted, processed, takers);
    }
    if (accepted === 0) return;
    const watermarkMs = progress.clock_ms ?? BEFORE_ALL_MS;
    this.#watermarkMs = Math.max(this.#watermarkMs, watermarkMs);

    const news = [accepted, ...this.#beatsMs.map((beatMs) => Math.floor((watermarkMs - graceMs) / beatMs))].join();
    if (
      news === this.#lastTick.news &&
      Math.floor(nowMs / REPEAT_TICK_MS) === Math.floor(this.#lastTick.atMs / REPEAT_TICK_MS)
    )
      return;
    await this.topics.broadcast(
      TOPICS.accepted,
      encodeMarker({ kind: 'tick', stream: name, clock_ms: progress.clock_ms, heard_ms: progress.heard_ms, accepted }),
    );
    this.#lastTick = { atMs: nowMs, news };
  }

  async #record(inputs: Input[]): Promise<void> {
    const total = (count: keyof Counted) => inputs.reduce((sum, input) => sum + input[count], 0);
    const latest = (time: 'watermarkMs' | 'heardMs') => {
      const timeMs = inputs.reduce((most, input) => Math.max(most, input[time]), BEFORE_ALL_MS);
      return timeMs === BEFORE_ALL_MS ? null : timeMs;
    };
    await recordInput(this.sql, {
      name: this.stream.name,
      accepted: total('accepted'),
      rejected: total('rejected'),
      quarantined: total('quarantined'),
      released: total('released'),
      clock_ms: latest('watermarkMs'),
      heard_ms: latest('heardMs'),
    });
  }
}
