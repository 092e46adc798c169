import type { Attributes, Detection } from '@portent/contracts';
import type { Span } from '@portent/frames';
import { type NoDataRule, RETIRED } from '@portent/project';
import type { EntityMemory, Track } from './entity-memory.ts';

/**
 * When a silence that began at `heardMs` has lasted `noDataMs`. A pause of the whole stream counts for half of that at
 * most, and one as long as `noDataMs` starts the count again. `pauses` are in order and apart.
 */
export function deadlineOf(heardMs: number, noDataMs: number, pauses: Span[]): number {
  let [atMs, leftMs] = [heardMs, noDataMs];
  for (const [fromMs, toMs] of pauses) {
    if (toMs <= atMs || toMs - fromMs <= noDataMs / 2) continue;
    if (leftMs === 0 || fromMs - atMs > leftMs) break;
    const countedMs = Math.max(0, fromMs - atMs) + Math.min(toMs - Math.max(fromMs, atMs), noDataMs / 2);
    leftMs = toMs - fromMs >= noDataMs ? noDataMs : Math.max(0, leftMs - countedMs);
    atMs = toMs;
  }
  return atMs + leftMs;
}

/**
 * Notices entities that fall silent. Its time is the stream's clock at the newest reading, in the order of the log. So it
 * stands still while the stream is silent or its reader lags, and a reading cannot race a timer.
 */
export class NoDataJudge {
  pauses: Span[] = [];
  /** Earlier pauses no longer matter. */
  oldestMs = Number.MIN_SAFE_INTEGER;

  /** No entity's deadline is earlier. */
  #nextMs = Number.NEGATIVE_INFINITY;
  readonly #heard: number;
  readonly #firing: number[];
  readonly #shortestMs: number;

  constructor(
    readonly rules: NoDataRule[],
    readonly memory: EntityMemory,
    readonly attributesOf: (entityId: string) => Attributes,
  ) {
    this.#heard = memory.declare('heard', [Number.NaN]);
    this.#firing = rules.map(({ name }) => memory.declare(`no data ${name}`, [0]));
    this.#shortestMs = Math.min(...rules.map(({ noDataMs }) => noDataMs));
  }

  /** A silence that ends before any tick has seen it fires here, so the speed of sending changes nothing. */
  hear(entityId: string, tracks: Track[], clockMs: number, detections: Detection[]): void {
    const heard = tracks[this.#heard] as number[];
    if (clockMs - heard[0] > this.#shortestMs) this.#fire(entityId, tracks, clockMs, detections);
    this.#recover(entityId, tracks, clockMs, detections);
    if (!(heard[0] > clockMs)) heard[0] = clockMs;
  }

  /** False where every entity has been heard too recently, so that neither pauses nor attributes will be read. */
  mayFireBy(clockMs: number): boolean {
    return clockMs > this.#nextMs;
  }

  /** For a tick. */
  sweep(clockMs: number): Detection[] {
    const detections: Detection[] = [];
    if (!this.mayFireBy(clockMs)) return detections;
    this.oldestMs = clockMs;
    this.#nextMs = clockMs + this.#shortestMs;
    for (const [entityId, tracks] of this.memory.entries()) {
      const heard = tracks[this.#heard] as number[];
      const isRetired = this.attributesOf(entityId)[RETIRED] === true;
      if (isRetired) this.#recover(entityId, tracks, clockMs, detections);
      // Its time starts when the rule does, or when it is back in service.
      if (isRetired || Number.isNaN(heard[0])) heard[0] = clockMs;
      const nextMs = this.#fire(entityId, tracks, clockMs, detections);
      this.#nextMs = Math.min(this.#nextMs, nextMs);
      if (Number.isFinite(nextMs)) this.oldestMs = Math.min(this.oldestMs, heard[0]);
    }
    return detections;
  }

  /** Gives the next deadline of the rules that have not fired. */
  #fire(entityId: string, tracks: Track[], clockMs: number, detections: Detection[]): number {
    let nextMs = Number.POSITIVE_INFINITY;
    const heardMs = tracks[this.#heard][0] as number;
    for (const [index, { name, noDataMs }] of this.rules.entries()) {
      const firing = tracks[this.#firing[index]];
      if (firing[0]) continue;
      const deadlineMs = Math.ceil(deadlineOf(heardMs, noDataMs, this.pauses));
      if (clockMs <= deadlineMs) nextMs = Math.min(nextMs, deadlineMs);
      if (clockMs <= deadlineMs || this.attributesOf(entityId)[RETIRED] === true) continue;
      firing[0] = 1;
      detections.push({
        rule: name,
        entity_id: entityId,
        event: 'fired',
        time_ms: deadlineMs,
        since_ms: heardMs,
        evidence: [],
      });
    }
    return nextMs;
  }

  #recover(entityId: string, tracks: Track[], clockMs: number, detections: Detection[]): void {
    for (let index = 0; index < this.rules.length; index++) {
      const firing = tracks[this.#firing[index]];
      if (!firing[0]) continue;
      firing[0] = 0;
      detections.push({
        rule: this.rules[index].name,
        entity_id: entityId,
        event: 'recovered',
        time_ms: clockMs,
        evidence: [],
      });
    }
  }
}
