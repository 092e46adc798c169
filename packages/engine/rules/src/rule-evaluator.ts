import { type Attributes, type Breach, CLOCK_RULE, type Detection } from '@portent/contracts';
import type { Value } from '@portent/expressions';
import { conform, type Frame, type Layout, layoutOf } from '@portent/frames';
import { type ConditionRule, isGap, type Project, RETIRED, type Stream } from '@portent/project';
import { bindBreaches } from './breaches.ts';
import { DeviceClocks } from './device-clocks.ts';
import { bindEvidence, type Evidence } from './evidence.ts';
import { NoDataEvaluator } from './no-data/no-data.ts';
import { OngoingReports } from './ongoing.ts';
import { ReadingCursor } from './state/reading-cursor.ts';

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
/** `UNKNOWN`: the rule is new to a known entity, so an earlier rule of its name may have left an alert open. */
const [QUIET, FIRING, RECOVERING, UNKNOWN] = [0, 1, 2, 3];

type Event = Detection['event'] | 'ongoing';

interface BoundRule {
  rule: ConditionRule;
  place: number;
  holds(): Value;
  isClear?(): Value;
  resolveAfterMs: number;
  evidence: Evidence;
  measure(): Breach[];
  reports?: OngoingReports;
}

/** Evaluates a stream's rules on its readings. It uses only the readings' own times. */
export class RuleEvaluator {
  /** Set if the stream has rules with `no_data`. */
  readonly noData?: NoDataEvaluator;
  readonly #cursor: ReadingCursor;
  readonly #layout: Layout;
  readonly #rules: BoundRule[];
  readonly #clocks?: DeviceClocks;

  /**
   * With `isLive`, the evaluator also reports rules that keep firing and wrong device clocks. A backtest needs neither.
   */
  constructor(
    project: Project,
    readonly stream: Stream,
    attributesOf: (entityId: string) => Attributes,
    saved?: Buffer,
    { isLive = false } = {},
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
      measure: bindBreaches(rule, cursor),
      reports: isLive ? new OngoingReports(project.alerts.reopen_after / 2) : undefined,
    }));
    if (isLive) this.#clocks = new DeviceClocks(cursor.memory);
    const noData = rules.filter((rule) => rule.when === undefined);
    if (noData.length > 0) this.noData = new NoDataEvaluator(noData, cursor.memory, attributesOf);
    if (!saved) return;
    const blankPlaces = cursor.memory.restore(saved);
    if (!isLive) return;
    for (const { place } of this.#rules) if (blankPlaces.has(place)) cursor.memory.fill(place + PHASE, UNKNOWN);
    this.noData?.resume(blankPlaces);
  }

  /** `unjudged` counts the readings that are older than their entity's newest. Attributes are taken as unchanged while their version is. */
  evaluate(sent: Frame, attributesVersion?: number): { detections: Detection[]; unjudged: number } {
    const frame = conform(sent, this.#layout);
    const cursor = this.#cursor;
    cursor.attributesVersion = attributesVersion;
    const detections: Detection[] = [];
    let unjudged = 0;
    for (let row = 0; row < frame.times.length; row++) {
      cursor.moveTo(frame, row);
      this.noData?.hear(cursor.slot, frame.watermarks[row], detections);
      if (this.#clocks) this.#checkClock(this.#clocks, frame, row, detections);
      if (cursor.elapsedMs < 0) {
        unjudged++;
      } else {
        const followsGap = isGap(this.stream, cursor.elapsedMs);
        for (const bound of this.#rules) {
          const event = this.#step(bound, followsGap);
          const detection = event && this.#detectionOf(bound, frame.entityIds[row], event);
          if (detection) detections.push(detection);
        }
      }
      cursor.remember();
    }
    return { detections, unjudged };
  }

  /** Forgets the entities that have sent nothing since `horizonMs`, unless an alert of theirs may be open or yet to come. */
  forgetBefore(horizonMs: number): boolean {
    const { memory, attributesOf } = this.#cursor;
    return this.#cursor.forgetBefore(horizonMs, (slot) => {
      const entityId = memory.ids.idAt(slot);
      const phases = this.#rules.map(({ place }) => memory.numbers[slot * memory.width + place + PHASE]);
      const mayAlert =
        this.noData || this.#clocks?.isWrong(slot) || phases.includes(FIRING) || phases.includes(RECOVERING);
      return Boolean(mayAlert) && attributesOf(entityId)[RETIRED] !== true;
    });
  }

  save(): Buffer {
    return this.#cursor.memory.save();
  }

  /** Like `save`, but yields to the event loop, so that readings can be evaluated meanwhile. */
  snapshot(): Promise<Buffer[]> {
    return this.#cursor.memory.snapshot();
  }

  #checkClock(clocks: DeviceClocks, frame: Frame, row: number, detections: Detection[]): void {
    const cursor = this.#cursor;
    const verdict = clocks.check(cursor.slot, frame.times[row], frame.watermarks[row], cursor.newestMs);
    if (!verdict) return;
    const { timeMs, event } = verdict;
    cursor.setTime(timeMs);
    if (!event) return;
    const clock = { stream: this.stream.name, device_ms: frame.times[row] };
    detections.push({ rule: CLOCK_RULE, entity_id: frame.entityIds[row], event, time_ms: timeMs, evidence: [], clock });
  }

  #detectionOf(
    { rule, place, evidence, measure, reports }: BoundRule,
    entityId: string,
    event: Event,
  ): Detection | undefined {
    const { timeMs, start, memory, attributesOf } = this.#cursor;
    const about = { rule: rule.name, entity_id: entityId, time_ms: timeMs };
    if (event === 'cleared' || event === 'recovered') {
      reports?.forget(entityId);
      return { ...about, event, evidence: [] };
    }
    const breaches = measure();
    if (reports && attributesOf(entityId)[RETIRED] === true) {
      // Alerting ignores a retired entity, and must hear of its fault as soon as it is back in service.
      reports.forget(entityId);
      return undefined;
    }
    if (event === 'ongoing' && !reports?.isDue(entityId, timeMs, breaches)) return undefined;
    reports?.note(entityId, timeMs, breaches);
    const since_ms = memory.numbers[start + place + SINCE];
    const firing = { ...about, event: 'fired', since_ms, breaches, ...evidence.findings() } as const;
    return event === 'ongoing' ? { ...firing, ongoing: true } : firing;
  }

  #step(
    { rule, place, holds, isClear, resolveAfterMs, evidence, reports }: BoundRule,
    followsGap: boolean,
  ): Event | undefined {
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
      if (state[at + PHASE] === FIRING) return reports && 'ongoing';
      if (state[at + STREAK] < rule.forReadings || timeMs - state[at + SINCE] < rule.forMs) return undefined;
      state[at + PHASE] = FIRING;
      return 'fired';
    }

    const heldBefore = state[at + STREAK] > 0;
    state[at + STREAK] = 0;
    if (state[at + PHASE] === QUIET) return void evidence.learn();
    if (isClear && isClear() !== 1) return undefined;
    if (state[at + PHASE] === UNKNOWN) {
      state[at + PHASE] = QUIET;
      return 'recovered';
    }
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
