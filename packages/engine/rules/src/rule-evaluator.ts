import {
  type Attributes,
  type Breach,
  CLOCK_RULE,
  type Detection,
  ReadingFlag,
  type ValueUpdate,
} from '@portent/contracts';
import type { Value } from '@portent/expressions';
import { blankFrame, conform, type Frame, type Layout, layoutOf } from '@portent/frames';
import { type ConditionRule, isGap, type Project, RETIRED, type Stream } from '@portent/project';
import { BEFORE_ALL_MS } from '@portent/time';
import { bindBreaches } from './breaches.ts';
import { DeviceClocks } from './device-clocks.ts';
import { bindEvidence, type Evidence } from './evidence.ts';
import { NoDataEvaluator } from './no-data/no-data.ts';
import { OngoingReports } from './ongoing.ts';
import { ReadingCursor } from './state/reading-cursor.ts';
import { bindWatchedValues, type WatchedValues } from './watched-values.ts';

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

// What is also remembered on a stream that reports changes.
/** Until when the values stand that the condition was last evaluated on. */
const STANDS_UNTIL = 0;
/** 1 if those values let a firing rule recover. */
const IS_NORMAL = 1;

/** Each update is a write to an alert's row, so this bounds the load when much of a fleet is in alarm. */
const UPDATES_OF_A_TICK = 50;

type Event = Detection['event'] | 'ongoing';

interface BoundRule {
  rule: ConditionRule;
  place: number;
  holds(): Value;
  isClear?(): Value;
  resolveAfterMs: number;
  evidence: Evidence;
  measure(): Breach[];
  values: WatchedValues;
  /** The entities whose newest values have not been reported, the longest waiting first. */
  outdated: Set<string>;
  reports?: OngoingReports;
  standing?: { place: number; fields: number[]; until(): number };
}

/** Evaluates a stream's rules on its readings. It uses only the readings' own times. */
export class RuleEvaluator {
  /** Set if the stream has rules with `no_data`. */
  readonly noData?: NoDataEvaluator;
  readonly #cursor: ReadingCursor;
  readonly #layout: Layout;
  readonly #rules: BoundRule[];
  readonly #clocks?: DeviceClocks;
  /** No rule fires or recovers without a reading before this time. */
  #nextDueMs = BEFORE_ALL_MS;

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
    const values = bindWatchedValues(conditions, cursor);
    this.#rules = conditions.map((rule, at) => ({
      rule,
      place: cursor.memory.declare(`rule ${rule.name}`, [0, Number.NaN, QUIET, 0, Number.NaN]),
      holds: cursor.bind(rule.when),
      isClear: rule.clear && cursor.bind(rule.clear),
      resolveAfterMs: rule.resolveAfterMs ?? project.alerts.resolve_after,
      evidence: bindEvidence(rule, cursor),
      measure: bindBreaches(rule, cursor),
      values: values[at],
      outdated: new Set(),
      reports: isLive ? new OngoingReports(project.alerts.reopen_after / 2) : undefined,
      standing: stream.isOnChange ? bindStanding(rule, cursor) : undefined,
    }));
    if (isLive) this.#clocks = new DeviceClocks(cursor.memory);
    const noData = rules.filter((rule) => rule.when === undefined);
    if (noData.length > 0) this.noData = new NoDataEvaluator(noData, cursor.memory, attributesOf);
    if (!saved) return;
    const blankPlaces = cursor.memory.restore(saved);
    if (!isLive) return;
    for (const { place } of this.#rules) if (blankPlaces.has(place)) cursor.memory.fill(place + PHASE, UNKNOWN);
    this.noData?.resume(blankPlaces);
    const { ids, numbers, width } = cursor.memory;
    for (const { place, outdated } of this.#rules)
      for (let slot = 0; slot < ids.size; slot++)
        if (isAlerting(numbers[slot * width + place + PHASE])) outdated.add(ids.idAt(slot));
  }

  /**
   * `rows` has the reading that brought each detection, and `unjudged` counts the readings that are older than their
   * entity's newest. Attributes are taken as unchanged while their version is.
   */
  evaluate(sent: Frame, attributesVersion?: number): { detections: Detection[]; rows: number[]; unjudged: number } {
    const frame = conform(sent, this.#layout);
    const cursor = this.#cursor;
    cursor.attributesVersion = attributesVersion;
    const detections: Detection[] = [];
    const rows: number[] = [];
    let unjudged = 0;
    for (let row = 0; row < frame.times.length; row++) {
      if (this.stream.isOnChange)
        this.#catchUp(cursor.memory.slotOf(frame.entityIds[row]), frame.times[row], detections);
      cursor.moveTo(frame, row);
      const isOffline = (frame.flags[row] & ReadingFlag.OFFLINE) !== 0;
      if (isOffline) this.noData?.lose(cursor.slot, frame.watermarks[row], detections);
      else this.noData?.hear(cursor.slot, frame.watermarks[row], detections);
      if (this.#clocks) this.#checkClock(this.#clocks, frame, row, detections);
      if (cursor.elapsedMs < 0) {
        unjudged++;
      } else {
        const followsGap = isGap(this.stream, cursor.elapsedMs);
        for (const bound of this.#rules) {
          const event = this.#step(bound, frame.entityIds[row], followsGap);
          if (bound.standing) this.#nextDueMs = Math.min(this.#nextDueMs, this.#dueMs(bound, cursor.start));
          const detection = event && this.#detectionOf(bound, frame.entityIds[row], event);
          if (detection) detections.push(detection);
        }
      }
      cursor.remember();
      while (rows.length < detections.length) rows.push(row);
    }
    return { detections, rows, unjudged };
  }

  /**
   * On a stream that reports changes, fires and recovers the rules whose values have stood for long enough. It waits
   * for the stream's grace, as a reading may be on its way.
   */
  advance(watermarkMs: number): Detection[] {
    const detections: Detection[] = [];
    const throughMs = watermarkMs - this.stream.graceMs;
    if (!this.stream.isOnChange || throughMs < this.#nextDueMs) return detections;
    const { ids, width } = this.#cursor.memory;
    this.#nextDueMs = Number.POSITIVE_INFINITY;
    for (let slot = 0; slot < ids.size; slot++) {
      this.#catchUp(slot, throughMs, detections);
      for (const bound of this.#rules) this.#nextDueMs = Math.min(this.#nextDueMs, this.#dueMs(bound, slot * width));
    }
    return detections;
  }

  /** Returns updates for the alerts whose values have changed: up to `most` for each rule, the longest waiting first. */
  takeUpdates(most = UPDATES_OF_A_TICK): ValueUpdate[] {
    const { ids, numbers, width } = this.#cursor.memory;
    return this.#rules.flatMap(({ rule, place, values, outdated }) => {
      const updates: ValueUpdate[] = [];
      for (const entity_id of outdated) {
        if (updates.length >= most) break;
        outdated.delete(entity_id);
        const slot = ids.find(entity_id);
        if (slot < 0) continue;
        const time_ms = numbers[slot * width + place + KNOWN_AT];
        updates.push({ rule: rule.name, entity_id, time_ms, values: values.of(slot) });
      }
      return updates;
    });
  }

  /** Forgets the entities that have sent nothing since `horizonMs`, unless an alert of theirs may be open or yet to come. */
  forgetBefore(horizonMs: number): boolean {
    const { memory, attributesOf } = this.#cursor;
    return this.#cursor.forgetBefore(horizonMs, (slot) => {
      const entityId = memory.ids.idAt(slot);
      const phases = this.#rules.map(({ place }) => memory.numbers[slot * memory.width + place + PHASE]);
      const mayAlert = this.noData || this.#clocks?.isWrong(slot) || phases.some(isAlerting);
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

  /** Reports what fell due by `throughMs`, at the time that it fell due. So it does not matter whether a tick or a reading finds it. */
  #catchUp(slot: number, throughMs: number, detections: Detection[]): void {
    const cursor = this.#cursor;
    const start = slot * cursor.memory.width;
    for (const bound of this.#rules) {
      const dueMs = this.#dueMs(bound, start);
      if (dueMs > throughMs) continue;
      const entityId = cursor.memory.ids.idAt(slot);
      const { numbers } = cursor.memory;
      const fires = numbers[start + bound.place + STREAK] > 0;
      numbers[start + bound.place + PHASE] = fires ? FIRING : QUIET;
      cursor.moveTo(blankFrame(this.stream.name, this.#layout, entityId, dueMs), 0);
      const detection = this.#detectionOf(bound, entityId, fires ? 'fired' : 'recovered');
      if (detection) detections.push(detection);
    }
  }

  /** When a rule will fire or recover if no reading comes. */
  #dueMs({ rule, place, standing, resolveAfterMs }: BoundRule, start: number): number {
    const state = this.#cursor.memory.numbers;
    const [at, held] = [start + place, start + (standing?.place ?? 0)];
    const isWaiting = state[at + PHASE] !== FIRING && state[at + STREAK] > 0 && state[at + STREAK] >= rule.forReadings;
    const isRecovering = state[at + PHASE] === RECOVERING && state[held + IS_NORMAL] === 1;
    if (!isWaiting && !isRecovering) return Number.POSITIVE_INFINITY;
    const dueMs = isWaiting
      ? state[at + SINCE] + rule.forMs
      : state[at + KNOWN_AT] + resolveAfterMs - state[at + NORMAL_MS];
    return dueMs <= state[held + STANDS_UNTIL] ? dueMs : Number.POSITIVE_INFINITY;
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
    { rule, place, evidence, measure, values, outdated, reports }: BoundRule,
    entityId: string,
    event: Event,
  ): Detection | undefined {
    const { timeMs, slot, start, memory, attributesOf } = this.#cursor;
    const about = () => {
      outdated.delete(entityId);
      return { rule: rule.name, entity_id: entityId, time_ms: timeMs, values: values.of(slot) };
    };
    if (event === 'cleared' || event === 'recovered') {
      reports?.forget(entityId);
      return { ...about(), event, evidence: [] };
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
    const firing = { ...about(), event: 'fired', since_ms, breaches, ...evidence.findings() } as const;
    return event === 'ongoing' ? { ...firing, ongoing: true } : firing;
  }

  #step(
    { rule, place, holds, isClear, resolveAfterMs, evidence, values, outdated, reports, standing }: BoundRule,
    entityId: string,
    followsGap: boolean,
  ): Event | undefined {
    const { timeMs, start, memory } = this.#cursor;
    const state = memory.numbers;
    const at = start + place;
    const held = start + (standing?.place ?? 0);
    if (standing ? timeMs > state[held + STANDS_UNTIL] : followsGap) state[at + STREAK] = 0;
    const condition = holds();
    if (condition !== 0 && condition !== 1) {
      const hasEnded = standing?.fields.some((field) => this.#cursor.ends(field));
      if (hasEnded) state[held + STANDS_UNTIL] = Math.min(timeMs, state[held + STANDS_UNTIL]);
      return undefined;
    }
    const unknownMs = timeMs - state[at + KNOWN_AT];
    if (standing) {
      if (state[at + PHASE] === RECOVERING && state[held + IS_NORMAL] === 1)
        state[at + NORMAL_MS] += Math.min(timeMs, state[held + STANDS_UNTIL]) - state[at + KNOWN_AT];
      state[held + STANDS_UNTIL] = standing.until();
      state[held + IS_NORMAL] = Number(condition === 0 && (!isClear || isClear() === 1));
    }
    state[at + KNOWN_AT] = timeMs;

    const hasAlert = isAlerting(state[at + PHASE]);
    if (condition === 1 && state[at + STREAK] === 0 && !hasAlert) values.reset();
    if ((condition === 1 || hasAlert) && values.observe(condition === 1) && hasAlert) outdated.add(entityId);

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
    if (wasObserved && !standing) state[at + NORMAL_MS] += unknownMs;
    if (state[at + NORMAL_MS] < resolveAfterMs) return undefined;
    state[at + PHASE] = QUIET;
    return 'recovered';
  }
}

function isAlerting(phase: number): boolean {
  return phase === FIRING || phase === RECOVERING;
}

function bindStanding({ name, when }: ConditionRule, cursor: ReadingCursor): BoundRule['standing'] {
  const fields = when.inputs.flatMap((input) => (input.kind === 'field' || input.kind === 'raw' ? [input.field] : []));
  // A condition on changes or look-backs alone is about a reading, and does not stand.
  const until = fields.length > 0 ? cursor.bindStandsUntil(fields) : () => cursor.timeMs;
  return { place: cursor.memory.declare(`standing ${name}`, [Number.NaN, 0]), fields, until };
}
