import type { Attributes } from '@portent/contracts';
import { type Evaluator, type Formula, isNull, toValue, type Value } from '@portent/expressions';
import { type Frame, valueAt } from '@portent/frames';
import type { ReadingInput, Stream } from '@portent/project';
import { MINUTE_MS } from '@portent/time';
import { EntityMemory, type Track } from './entity-memory.ts';
import { type HealthCheck, healthCheck } from './health.ts';
import { extreme, type LookBack, moments } from './look-backs.ts';

const NULL = Number.NaN;
const TIME = 0;
const VALUE = 1;

/**
 * Evaluates formulas on one reading at a time. Bind every formula first. Then for each reading: `moveTo` it, evaluate,
 * and `remember` it, in that order, so that a look-back never covers the current reading.
 */
export class ReadingCursor {
  readonly memory = new EntityMemory();
  /** The current entity's tracks. */
  tracks: Track[] = [];
  timeMs = 0;
  /** Since the entity's newest earlier reading: negative for one out of order, NaN for its first. */
  elapsedMs = NULL;

  #frame!: Frame;
  #row = 0;
  readonly #newest = this.memory.declare('newest', [NULL]);
  readonly #lastValues: { field: number; track: number }[] = [];
  readonly #lookBacks: { field: number; track: number; lookBack: LookBack }[] = [];
  readonly #healthChecks: { track: number; check: HealthCheck }[] = [];

  constructor(
    readonly stream: Stream,
    readonly attributesOf: (entityId: string) => Attributes,
  ) {}

  moveTo(frame: Frame, row: number): void {
    this.#frame = frame;
    this.#row = row;
    this.tracks = this.memory.tracksOf(frame.entityIds[row]);
    this.timeMs = frame.times[row];
    this.elapsedMs = this.timeMs - (this.tracks[this.#newest][TIME] as number);
  }

  remember(): void {
    const { tracks, timeMs } = this;
    for (const { field, track } of this.#lastValues) {
      const value = this.#sent(field);
      if (isNull(value) || timeMs < (tracks[track][TIME] as number)) continue;
      tracks[track][TIME] = timeMs;
      tracks[track][VALUE] = value;
    }
    if (this.elapsedMs < 0) return;
    tracks[this.#newest][TIME] = timeMs;
    for (const { field, track, lookBack } of this.#lookBacks) {
      const value = this.#frame.values[this.#cell(field)];
      if (!Number.isNaN(value)) lookBack.add(tracks[track] as number[], timeMs, value);
    }
    for (const { track, check } of this.#healthChecks)
      check.add(tracks[track] as number[], this.#frame, this.#row, this.elapsedMs);
  }

  /** With `hold`, a reading that brings none of the formula's fields gives null: held values alone are no news. */
  bind(formula: Formula<ReadingInput>): () => Value {
    const evaluate = formula.bind((input) => this.bindInput(input));
    const fields = formula.inputs.flatMap((input) =>
      input.kind === 'field' || input.kind === 'raw' ? [input.field] : [],
    );
    if (this.stream.holdMs === undefined) return () => evaluate(undefined);
    const held = fields.map((field) => this.#bindHeld(field));
    return () => {
      const isOnlyHeld = fields.every((field) => isNull(this.raw(field))) && held.some((value) => !isNull(value()));
      return isOnlyHeld ? NULL : evaluate(undefined);
    };
  }

  bindInput(input: ReadingInput): Evaluator<void> {
    if (input.kind === 'time') return () => this.timeMs;
    if (input.kind === 'attribute') {
      return () => toValue(this.attributesOf(this.#frame.entityIds[this.#row])[input.name]);
    }
    if (input.kind === 'look-back') return this.#bindLookBack(input);
    if (input.kind === 'health') {
      const { track, check } = this.#declareHealth(input);
      return () => check.read(this.tracks[track] as number[], this.timeMs);
    }

    const { field } = input;
    if (input.kind === 'previous' || input.kind === 'rate') {
      const track = this.#declareLast(field);
      return () => {
        const last = this.tracks[track];
        const elapsedMs = this.timeMs - (last[TIME] as number);
        if (input.kind === 'previous') return elapsedMs >= 0 ? last[VALUE] : NULL;
        return elapsedMs > 0
          ? (((this.#sent(field) as number) - (last[VALUE] as number)) * MINUTE_MS) / elapsedMs
          : NULL;
      };
    }
    const current = input.kind === 'raw' ? () => this.raw(field) : () => this.#sent(field);
    if (this.stream.holdMs === undefined) return current;
    const held = this.#bindHeld(field);
    return () => (isNull(this.raw(field)) ? held() : current());
  }

  /** The fields that a health check's count comes from: those with the highest. */
  bindCulprits(input: ReadingInput & { kind: 'health' }): () => string[] {
    const { track, check } = this.#declareHealth(input);
    return () => {
      const highest = Math.max(1, check.read(this.tracks[track] as number[], this.timeMs));
      const counts = check.counts(this.tracks[track] as number[]);
      return input.fields
        .filter((_, index) => counts[index] === highest)
        .map((field) => this.stream.fields[field].name);
    };
  }

  #declareHealth(input: ReadingInput & { kind: 'health' }): { track: number; check: HealthCheck } {
    const key = [input.check, input.spanMs, ...input.fields.map((field) => this.stream.fields[field].name)].join(' ');
    const check = healthCheck(input, this.stream.intervalMs);
    const track = this.memory.declare(key, check.blank);
    if (!this.#healthChecks.some((other) => other.track === track)) this.#healthChecks.push({ track, check });
    return { track, check };
  }

  #bindHeld(field: number): () => Value {
    const track = this.#declareLast(field);
    const holdMs = this.stream.holdMs ?? 0;
    return () => {
      const ageMs = this.timeMs - (this.tracks[track][TIME] as number);
      return ageMs >= 0 && ageMs <= holdMs ? this.tracks[track][VALUE] : NULL;
    };
  }

  #bindLookBack({ statistic, field, spanMs }: ReadingInput & { kind: 'look-back' }): Evaluator<void> {
    const isExtreme = statistic === 'min' || statistic === 'max';
    const lookBack = isExtreme ? extreme(spanMs, statistic === 'max' ? 1 : -1) : moments(spanMs, statistic);
    const key = `${isExtreme ? statistic : 'moments'} ${this.stream.fields[field].id} ${spanMs}`;
    const track = this.memory.declare(key, lookBack.blank);
    if (!this.#lookBacks.some((other) => other.track === track)) this.#lookBacks.push({ field, track, lookBack });
    // What preceded a reading that is out of order can no longer be told from what followed it.
    return () => (this.elapsedMs < 0 ? NULL : lookBack.read(this.tracks[track] as number[], this.timeMs));
  }

  #declareLast(field: number): number {
    const { id, type } = this.stream.fields[field];
    const track = this.memory.declare(`last ${id} ${type}`, [NULL, NULL]);
    if (!this.#lastValues.some((other) => other.track === track)) this.#lastValues.push({ field, track });
    return track;
  }

  #cell(field: number): number {
    return this.#row * this.#frame.layout.length + field;
  }

  #sent(field: number): Value {
    return valueAt(this.#frame, this.#row, field);
  }

  /** The current reading's value as it was sent, in range or not. */
  raw(field: number): Value {
    const value = this.#sent(field);
    return isNull(value) ? (this.#frame.raw.get(this.#cell(field)) ?? NULL) : value;
  }
}
