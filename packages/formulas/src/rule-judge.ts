import type { Attributes, Detection } from '@portent/contracts';
import { fromValue, type Value } from '@portent/expressions';
import { conform, type Frame, type Layout, layoutOf } from '@portent/frames';
import { isGap, type Project, type Rule, type Stream } from '@portent/project';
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
  rule: Rule;
  track: number;
  holds(): Value;
  findings(): Pick<Detection, 'evidence' | 'culprits'>;
}

/** Judges one stream's readings against its rules. All time is the readings' own. */
export class RuleJudge {
  readonly #cursor: ReadingCursor;
  readonly #layout: Layout;
  readonly #rules: BoundRule[];
  readonly #resolveAfterMs: number;

  constructor(
    project: Project,
    readonly stream: Stream,
    attributesOf: (entityId: string) => Attributes,
    saved?: Buffer,
  ) {
    const cursor = new ReadingCursor(stream, attributesOf);
    this.#cursor = cursor;
    this.#layout = layoutOf(stream.fields);
    this.#resolveAfterMs = project.alerts.resolve_after;
    this.#rules = [...project.rules.values()]
      .filter((rule) => rule.stream === stream)
      .map((rule) => bindRule(rule, cursor));
    if (saved) cursor.memory.restore(saved);
  }

  /** `unjudged` counts the readings that are older than their entity's newest. */
  judge(sent: Frame): { detections: Detection[]; unjudged: number } {
    const frame = conform(sent, this.#layout);
    const cursor = this.#cursor;
    const detections: Detection[] = [];
    let unjudged = 0;
    for (let row = 0; row < frame.times.length; row++) {
      cursor.moveTo(frame, row);
      if (cursor.elapsedMs < 0) {
        unjudged++;
      } else {
        const followsGap = isGap(this.stream, cursor.elapsedMs);
        for (const bound of this.#rules) {
          const event = this.#step(bound, followsGap);
          if (!event) continue;
          const findings = event === 'fired' ? bound.findings() : { evidence: [] };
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

  #step({ rule, track, holds }: BoundRule, followsGap: boolean): Detection['event'] | undefined {
    const { timeMs, tracks } = this.#cursor;
    const state = tracks[track] as number[];
    if (followsGap) state[STREAK] = 0;
    const condition = holds();
    if (condition !== 0 && condition !== 1) return undefined;
    const unknownMs = timeMs - state[KNOWN_AT];
    state[KNOWN_AT] = timeMs;

    if (condition === 1) {
      if (state[STREAK]++ === 0) state[SINCE] = timeMs;
      if (state[PHASE] === FIRING || state[STREAK] < rule.forReadings || timeMs - state[SINCE] < rule.forMs)
        return undefined;
      state[PHASE] = FIRING;
      return 'fired';
    }

    const heldBefore = state[STREAK] > 0;
    state[STREAK] = 0;
    if (state[PHASE] === QUIET) return undefined;
    if (state[PHASE] === FIRING) {
      state[PHASE] = RECOVERING;
      state[NORMAL_MS] = 0;
      return 'cleared';
    }
    // Missing data is not recovery. Without an interval, a silence as long as the whole recovery is taken as missing.
    const wasObserved =
      !heldBefore && (this.stream.intervalMs ? !isGap(this.stream, unknownMs) : unknownMs < this.#resolveAfterMs);
    if (wasObserved) state[NORMAL_MS] += unknownMs;
    if (state[NORMAL_MS] < this.#resolveAfterMs) return undefined;
    state[PHASE] = QUIET;
    return 'recovered';
  }
}

function bindRule(rule: Rule, cursor: ReadingCursor): BoundRule {
  const inputs = [
    ...new Map(
      rule.when.inputs.map((input) => [
        input.kind === 'health' ? `${input.label} ${input.fields}` : input.label,
        input,
      ]),
    ).values(),
  ]
    .filter(({ kind }) => kind !== 'time')
    // What was measured comes before what it was compared with.
    .sort((a, b) => Number(a.kind === 'look-back') - Number(b.kind === 'look-back'))
    .map((input) => ({
      input,
      read: cursor.bindInput(input),
      blame: input.kind === 'health' ? cursor.bindCulprits(input) : () => [],
    }));
  return {
    rule,
    track: cursor.memory.declare(`rule ${rule.name}`, [0, Number.NaN, QUIET, 0, Number.NaN]),
    holds: cursor.bind(rule.when),
    findings() {
      const culprits: string[] = [];
      const evidence = inputs.map(({ input, read, blame }) => {
        const [value, fields] = [fromValue(read(), input.type), blame()];
        culprits.push(...(input.kind === 'health' && input.check === 'missed' && value ? ['reading_count'] : fields));
        return {
          label: fields.length > 0 ? `${input.label} of ${fields.join(' and ')}` : input.label,
          value,
          unit: input.unit,
        };
      });
      return culprits.length > 0 ? { evidence, culprits } : { evidence };
    },
  };
}
