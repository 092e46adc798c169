import type { Attributes, Detection } from '@portent/contracts';
import type { Value } from '@portent/expressions';
import { conform, type Frame, type Layout, layoutOf } from '@portent/frames';
import { type ConditionRule, isGap, type Project, type Stream } from '@portent/project';
import { bindEvidence, type Evidence } from './evidence.ts';
import { NoDataJudge } from './no-data.ts';
import { ReadingCursor } from './reading-cursor.ts';

// What is remembered of one rule and one entity.
/** Readings in a row on which the condition held. */
const STREAK = 0;
/** Since when it has held. */
const SINCE = 1;
const PHASE = 2;
/** While recovering: for how long it has been seen not to hold. */
const NORMAL_MS = 3;
/** When the condition was last known. */
const KNOWN_AT = 4;
const [QUIET, FIRING, RECOVERING] = [0, 1, 2];

interface BoundRule {
  rule: ConditionRule;
  place: number;
  holds(): Value;
  isClear?(): Value;
  resolveAfterMs: number;
  evidence: Evidence;
}

/** Judges one stream's readings against its rules. All time is the readings' own. */
export class RuleJudge {
  /** Where the stream has rules with `no_data`. */
  readonly noData?: NoDataJudge;
  readonly #cursor: ReadingCursor;
  readonly #layout: Layout;
  readonly #rules: BoundRule[];

  constructor(
    project: Project,
    readonly stream: Stream,
    attributesOf: (entityId: string) => Attributes,
    saved?: Buffer,
  ) {
    const cursor = new ReadingCursor(stream, attributesOf);
    this.#cursor = cursor;
    this.#layout = layoutOf(stream.fields);
    const rules = [...project.rules.values()].filter((rule) => rule.stream === stream);
    const conditions = rules.filter((rule) => rule.when !== undefined);
    this.#rules = conditions.map((rule) => ({
      rule,
      place: cursor.memory.declare(`rule ${rule.name}`, [0, Number.NaN, QUIET, 0, Number.NaN]),
      holds: cursor.bind(rule.when),
      isClear: rule.clear && cursor.bind(rule.clear),
      resolveAfterMs: rule.resolveAfterMs ?? project.alerts.resolve_after,
      evidence: bindEvidence(rule, cursor),
    }));
    const noData = rules.filter((rule) => rule.when === undefined);
    if (noData.length > 0) this.noData = new NoDataJudge(noData, cursor.memory, attributesOf);
    if (saved) cursor.memory.restore(saved);
  }

  /** `unjudged` counts the readings that are older than their entity's newest. Attributes are taken as unchanged while their version is. */
  judge(sent: Frame, attributesVersion?: number): { detections: Detection[]; unjudged: number } {
    const frame = conform(sent, this.#layout);
    const cursor = this.#cursor;
    cursor.attributesVersion = attributesVersion;
    const detections: Detection[] = [];
    let unjudged = 0;
    for (let row = 0; row < frame.times.length; row++) {
      cursor.moveTo(frame, row);
      this.noData?.hear(cursor.slot, frame.clocks[row], detections);
      if (cursor.elapsedMs < 0) {
        unjudged++;
      } else {
        const followsGap = isGap(this.stream, cursor.elapsedMs);
        for (const bound of this.#rules) {
          const event = this.#step(bound, followsGap);
          if (!event) continue;
          const since_ms = cursor.memory.numbers[cursor.start + bound.place + SINCE];
          const findings = event === 'fired' ? { since_ms, ...bound.evidence.findings() } : { evidence: [] };
          detections.push({
            rule: bound.rule.name,
            entity_id: frame.entityIds[row],
            event,
            time_ms: cursor.timeMs,
            ...findings,
          });
        }
      }
      cursor.remember();
    }
    return { detections, unjudged };
  }

  save(): Buffer {
    return this.#cursor.memory.save();
  }

  /** The same in pieces, while judging goes on. */
  snapshot(): Promise<Buffer[]> {
    return this.#cursor.memory.snapshot();
  }

  #step(
    { rule, place, holds, isClear, resolveAfterMs, evidence }: BoundRule,
    followsGap: boolean,
  ): Detection['event'] | undefined {
    const { timeMs, start, memory } = this.#cursor;
    const state = memory.numbers;
    const at = start + place;
    if (followsGap) state[at + STREAK] = 0;
    const condition = holds();
    if (condition !== 0 && condition !== 1) return undefined;
    const unknownMs = timeMs - state[at + KNOWN_AT];
    state[at + KNOWN_AT] = timeMs;

    if (condition === 1) {
      if (state[at + STREAK]++ === 0) state[at + SINCE] = timeMs;
      if (
        state[at + PHASE] === FIRING ||
        state[at + STREAK] < rule.forReadings ||
        timeMs - state[at + SINCE] < rule.forMs
      )
        return undefined;
      state[at + PHASE] = FIRING;
      return 'fired';
    }

    const heldBefore = state[at + STREAK] > 0;
    state[at + STREAK] = 0;
    if (state[at + PHASE] === QUIET) return void evidence.learn();
    if (isClear && isClear() !== 1) return undefined;
    if (state[at + PHASE] === FIRING) {
      state[at + PHASE] = resolveAfterMs > 0 ? RECOVERING : QUIET;
      state[at + NORMAL_MS] = 0;
      return resolveAfterMs > 0 ? 'cleared' : 'recovered';
    }
    // Missing data is not recovery. Without an interval, a silence as long as the whole recovery is taken as missing.
    const wasObserved =
      !heldBefore && (this.stream.intervalMs ? !isGap(this.stream, unknownMs) : unknownMs < resolveAfterMs);
    if (wasObserved) state[at + NORMAL_MS] += unknownMs;
    if (state[at + NORMAL_MS] < resolveAfterMs) return undefined;
    state[at + PHASE] = QUIET;
    return 'recovered';
  }
}
