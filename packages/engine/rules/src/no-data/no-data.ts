import type { Attributes, Detection } from '@portent/contracts';
import { type NoDataRule, RETIRED } from '@portent/project';
import type { Span } from '@portent/time';
import type { EntityMemory } from '../state/entity-memory.ts';

/** `UNKNOWN`: the rule is new to a known entity, so an earlier rule of its name may have left an alert open. */
const [QUIET, FIRING, UNKNOWN] = [0, 1, 2];

/**
 * When a silence that began at `heardMs` has lasted `noDataMs`. A pause of the whole stream counts for half of that at
 * most, and one as long as `noDataMs` starts the count again. `pauses` are in order and apart.
 */
function deadlineOf(heardMs: number, noDataMs: number, pauses: Span[]): number {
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
 * Notices entities that fall silent. Its time is the watermark at the newest reading, in the order of the log. So it
 * stands still while the stream is silent or its reader lags, and a reading cannot race a timer.
 */
export class NoDataEvaluator {
  pauses: Span[] = [];
  /** Earlier pauses no longer matter. */
  oldestMs = Number.MIN_SAFE_INTEGER;

  /** No entity's deadline is earlier. */
  #nextMs = Number.NEGATIVE_INFINITY;
  readonly #heard: number;
  readonly #firing: number[];
  readonly #shortestMs: number;
  #isRestored = false;

  constructor(
    readonly rules: NoDataRule[],
    readonly memory: EntityMemory,
    readonly attributesOf: (entityId: string) => Attributes,
  ) {
    this.#heard = memory.declare('heard', [Number.NaN]);
    this.#firing = rules.map(({ name }) => memory.declare(`no data ${name}`, [QUIET]));
    this.#shortestMs = Math.min(...rules.map(({ noDataMs }) => noDataMs));
  }

  /** After the memory has been restored. The next sweep reports again the silences that go on. */
  resume(blankPlaces: ReadonlySet<number>): void {
    for (const place of this.#firing) if (blankPlaces.has(place)) this.memory.fill(place, UNKNOWN);
    this.#isRestored = true;
  }

  /** A silence that ends before any tick has seen it fires here, so the speed of sending changes nothing. */
  hear(slot: number, watermarkMs: number, detections: Detection[]): void {
    const { numbers, width } = this.memory;
    const heard = slot * width + this.#heard;
    if (watermarkMs - numbers[heard] > this.#shortestMs) this.#fire(slot, watermarkMs, detections);
    this.#recover(slot, watermarkMs, detections);
    if (!(numbers[heard] > watermarkMs)) numbers[heard] = watermarkMs;
  }

  /** A device that is known to be offline need not be waited for. */
  lose(slot: number, watermarkMs: number, detections: Detection[]): void {
    const { numbers, width } = this.memory;
    const heard = slot * width + this.#heard;
    if (Number.isNaN(numbers[heard])) numbers[heard] = watermarkMs;
    for (const [index, { name }] of this.rules.entries()) {
      const firing = slot * width + this.#firing[index];
      if (numbers[firing] === FIRING || this.#isRetired(slot)) continue;
      numbers[firing] = FIRING;
      detections.push(this.#firingOf(name, slot, numbers[heard], watermarkMs));
    }
  }

  /** False where every entity has been heard too recently, so that neither pauses nor attributes will be read. */
  mayFireBy(watermarkMs: number): boolean {
    return watermarkMs > this.#nextMs;
  }

  /** Checks every entity's deadline, on a tick. */
  sweep(watermarkMs: number): Detection[] {
    const detections: Detection[] = [];
    if (!this.mayFireBy(watermarkMs)) return detections;
    this.oldestMs = watermarkMs;
    this.#nextMs = watermarkMs + this.#shortestMs;
    const { numbers, width, ids } = this.memory;
    for (let slot = 0; slot < ids.size; slot++) {
      const heard = slot * width + this.#heard;
      const isRetired = this.#isRetired(slot);
      if (isRetired) this.#recover(slot, watermarkMs, detections);
      // An entity's silence is counted from when the rule started, or from when the entity returned to service.
      if (isRetired || Number.isNaN(numbers[heard])) numbers[heard] = watermarkMs;
      if (this.#isRestored) this.#repeat(slot, detections);
      const nextMs = this.#fire(slot, watermarkMs, detections);
      this.#nextMs = Math.min(this.#nextMs, nextMs);
      if (Number.isFinite(nextMs)) this.oldestMs = Math.min(this.oldestMs, numbers[heard]);
    }
    this.#isRestored = false;
    return detections;
  }

  #repeat(slot: number, detections: Detection[]): void {
    const { numbers, width } = this.memory;
    const heardMs = numbers[slot * width + this.#heard];
    for (const [index, { name, noDataMs }] of this.rules.entries()) {
      if (numbers[slot * width + this.#firing[index]] === FIRING)
        detections.push({ ...this.#firingOf(name, slot, heardMs, heardMs + noDataMs), ongoing: true });
    }
  }

  #firingOf(rule: string, slot: number, since_ms: number, time_ms: number): Detection {
    return { rule, entity_id: this.memory.ids.idAt(slot), event: 'fired', time_ms, since_ms, evidence: [] };
  }

  #isRetired(slot: number): boolean {
    return this.attributesOf(this.memory.ids.idAt(slot))[RETIRED] === true;
  }

  /** Returns the next deadline of the rules that have not fired. */
  #fire(slot: number, watermarkMs: number, detections: Detection[]): number {
    let nextMs = Number.POSITIVE_INFINITY;
    const { numbers, width } = this.memory;
    const heardMs = numbers[slot * width + this.#heard];
    for (const [index, { name, noDataMs }] of this.rules.entries()) {
      const firing = slot * width + this.#firing[index];
      if (numbers[firing] === FIRING) continue;
      const deadlineMs = Math.ceil(deadlineOf(heardMs, noDataMs, this.pauses));
      if (watermarkMs <= deadlineMs) nextMs = Math.min(nextMs, deadlineMs);
      if (watermarkMs <= deadlineMs || this.#isRetired(slot)) continue;
      numbers[firing] = FIRING;
      detections.push(this.#firingOf(name, slot, heardMs, deadlineMs));
    }
    return nextMs;
  }

  #recover(slot: number, watermarkMs: number, detections: Detection[]): void {
    const { numbers, width, ids } = this.memory;
    for (let index = 0; index < this.rules.length; index++) {
      const firing = slot * width + this.#firing[index];
      if (numbers[firing] === QUIET) continue;
      numbers[firing] = QUIET;
      detections.push({
        rule: this.rules[index].name,
        entity_id: ids.idAt(slot),
        event: 'recovered',
        time_ms: watermarkMs,
        evidence: [],
      });
    }
  }
}
