import { ALL_MODELS, AlertCase, applyCheck, type CheckResult, SYSTEM } from '@portent/alert-policy';
import { isBuiltIn, type ModelState, ROUTES } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { named } from '@portent/errors';
import type { EntityDirectory, RowReader } from '@portent/feature-store';
import { endAfter, type Model, type Project, type Schedule, type Stream, type View, viewsOf } from '@portent/project';
import {
  closedCount,
  type Loss,
  type Runtime,
  readLosses,
  readProgress,
  readStreams,
  writeModelStates,
} from '@portent/runtime';
import { BEFORE_ALL_MS, floorTo, formatDuration, isoTime, SECOND_MS } from '@portent/time';
import { type ReceiverRow, readReceivers } from '../notify/delivery-store.ts';
import { changeCases } from '../store/alerts.ts';
import { readReports, type StoredReport } from '../store/reports.ts';
import { lossProblem, receiverProblem, silenceLimitMs, silenceProblem } from './connections.ts';
import { runFallback } from './fallback.ts';
import { resolveLeftovers } from './leftovers.ts';
import { type Mark, markOverdue, overdueMs, stalenessOf } from './staleness.ts';

const REGISTRY_TIMEOUT_MS = 2000;

interface Needs extends Pick<Runtime, 'project' | 'database' | 'peers'> {
  directory: EntityDirectory;
  /** The reader of each model's view, by the model's name. */
  readers: ReadonlyMap<string, RowReader>;
  /** Silence from before then may have been Portent's own. */
  startedMs: number;
}

/**
 * The state that one check leaves for the next, in any replica. Keys are `model <name>`, `view <name>` and `stream
 * <name>`.
 */
type Memory = Record<
  string,
  { marks?: Mark[]; fallbackThroughMs?: number; heard?: { count: number; atMs: number } } | undefined
>;

/** A tenth of the shortest limit that is watched, from one to four seconds. */
export function watchPauseMs({ alerts, streams }: Project): number {
  const limitsMs = [
    alerts.features_stale_after,
    alerts.scores_delayed_after,
    alerts.fallback_after,
    alerts.scores_expire_after,
    alerts.receiver_failing_after,
    ...[...streams.values()].flatMap((stream) => silenceLimitMs(stream, alerts) ?? []),
  ];
  return Math.max(SECOND_MS, Math.min(4 * SECOND_MS, floorTo(Math.min(...limitsMs) / 10, SECOND_MS)));
}

/** Notices readings, features and scores that do not come and messages that do not leave, and acts on it. It needs nothing from the services that it watches. */
export function watch(needs: Needs, nowMs: number): Promise<void> {
  const { project, database } = needs;
  return database.exclusively('watching models', async (sql) => {
    const [{ memory }] = await sql.query<{ memory: Memory }>('SELECT memory FROM alerting.watch');
    const troubled = await sql.query<{ key: string }>(
      `SELECT entity_id || ' ' || cause AS key FROM alerting.alerts
       WHERE entity = '${SYSTEM}' AND cause IS NOT NULL AND memory ->> 'clearedMs' IS NULL`,
    );
    const look = new Look(needs, await positionsOf(sql), memory, new Set(troubled.map(({ key }) => key)), nowMs);
    const reports = await readReports(sql);

    for (const stream of project.streams.values()) await look.atFeatures(stream);
    for (const stream of project.streams.values()) await look.atReadings(stream);
    for (const receiver of await readReceivers(sql)) await look.atReceiver(receiver);
    for (const loss of await readLosses(sql)) await look.atLoss(loss);
    const states = new Map<Model, ModelState>();
    for (const model of project.models.values())
      if (model.schedule) states.set(model, await look.atModel(model, model.schedule, reports.get(model.name)));
    const modelsIn = (...wanted: ModelState['state'][]) =>
      [...states].filter(([, { state }]) => wanted.includes(state)).map(([model]) => model);

    const fallingBack = modelsIn('fallback', 'expired');
    for (const model of fallingBack) await look.fallBack(model);
    await look.atExpired(modelsIn('expired'));
    await resolveLeftovers(database, project, fallingBack, (stream) => look.clockOf(stream));

    await writeModelStates(sql, [...states.values()]);
    await sql.query('UPDATE alerting.watch SET memory = $1 WHERE memory <> $1', [JSON.stringify(look.memory)]);
  });
}

interface Positions {
  /** Undefined until the stream has had a reading. */
  clockOf(stream: string): number | undefined;
  acceptedBy(stream: string): number;
  /** Every partition has stored the view's windows that end by this time. */
  storedThrough(view: View): number;
}

async function positionsOf(sql: Sql): Promise<Positions> {
  const streams = await readStreams(sql);
  const partitions = (await readProgress(sql)).partitions.filter(({ service }) => service === 'feature');
  return {
    clockOf: (stream) => streams.get(stream)?.clock_ms ?? undefined,
    acceptedBy: (stream) => streams.get(stream)?.accepted ?? 0,
    storedThrough: ({ name }) =>
      Math.min(...partitions.map(({ counts }) => counts[closedCount(name)] ?? BEFORE_ALL_MS)),
  };
}

class Look {
  readonly memory: Memory = {};

  constructor(
    readonly needs: Needs,
    readonly positions: Positions,
    readonly before: Memory,
    /** The checks that found something wrong last time. */
    readonly troubled: ReadonlySet<string>,
    readonly nowMs: number,
  ) {}

  clockOf(stream: string): number {
    return this.positions.clockOf(stream) ?? this.nowMs;
  }

  async atFeatures(stream: Stream): Promise<void> {
    const limitMs = this.needs.project.alerts.features_stale_after;
    const stale = viewsOf(this.needs.project, stream).filter((view) => {
      const nextDue = (afterMs: number) => endAfter(view, afterMs);
      const missingDueMs = nextDue(this.positions.storedThrough(view));
      return overdueMs(this.#mark(`view ${view.name}`, stream, { missingDueMs, nextDue }), this.nowMs) > limitMs;
    });
    const problem =
      `Windows of ${stale.map(({ name }) => name).join(', ')} have been due for over ${formatDuration(limitMs)}. ` +
      'Look at the feature service with "portent status".';
    await this.#check(stream.name, {
      check: 'stale_features',
      problem: stale.length > 0 ? problem : null,
      models: [],
      stream: stream.name,
    });
  }

  async atReadings(stream: Stream): Promise<void> {
    const { name } = stream;
    const limitMs = silenceLimitMs(stream, this.needs.project.alerts);
    if (limitMs === undefined || this.positions.clockOf(name) === undefined) return;
    const [count, before] = [this.positions.acceptedBy(name), this.before[`stream ${name}`]?.heard];
    const heard = before?.count === count ? before : { count, atMs: this.nowMs };
    this.memory[`stream ${name}`] = { heard };
    const isSilent = this.nowMs - Math.max(heard.atMs, this.needs.startedMs) > limitMs;
    // Only a reading ends the stream's silence. A restart does not.
    if (heard === before && !isSilent) return;
    const problem = isSilent ? silenceProblem(stream, limitMs) : null;
    await this.#check(name, { check: 'silent_stream', problem, models: [], stream: name }, heard.atMs);
  }

  async atReceiver(receiver: ReceiverRow): Promise<void> {
    const problem = receiverProblem(receiver, this.needs.project.alerts, this.nowMs);
    await this.#check(
      receiver.name,
      { check: 'failing_receiver', problem, models: [], stream: '' },
      receiver.failing_since_ms ?? undefined,
    );
  }

  async atLoss(loss: Loss): Promise<void> {
    const problem = lossProblem(loss, this.nowMs);
    const happenedMs = Math.min(loss.last_ms, this.nowMs);
    await this.#check(loss.topic, { check: 'lost_input', problem, models: [], stream: '', happenedMs }, happenedMs);
  }

  async atModel(model: Model, schedule: Schedule, report: StoredReport | undefined): Promise<ModelState> {
    const key = `model ${model.name}`;
    const missingDueMs = report?.missing_due_ms ?? (await this.#nextRun(model, schedule, report?.through_ms));
    const marks = this.#mark(key, model.view.stream, { missingDueMs, nextDue: schedule.next });
    const paused = report?.paused ?? false;
    const state = stalenessOf(this.needs.project.alerts, overdueMs(marks, this.nowMs), paused);
    if (state !== 'fresh' && (await this.#hasRelease(model, report)))
      return { model_id: model.name, state, missing_since: marks[0] ? isoTime(marks[0].atMs) : null, paused };
    if (state !== 'fresh') this.memory[key] = undefined;
    return { model_id: model.name, state: 'fresh', missing_since: null, paused: false };
  }

  async fallBack(model: Model): Promise<void> {
    const key = `model ${model.name}`;
    const throughMs = this.positions.storedThrough(model.view);
    if (model.fallback.size === 0 || throughMs === BEFORE_ALL_MS) return;
    const afterMs = this.before[key]?.fallbackThroughMs ?? throughMs - model.view.ttlMs - 1;
    if (afterMs < throughMs) await runFallback(this.needs, model, this.#readerOf(model), { afterMs, throughMs });
    this.memory[key] = { marks: this.memory[key]?.marks ?? [], fallbackThroughMs: throughMs };
  }

  async atExpired(models: Model[]): Promise<void> {
    const { project } = this.needs;
    const [stream] = [...models.map(({ view }) => view.stream), ...project.streams.values()];
    if (!stream) return;
    const names = models.map(({ name }) => name);
    const cover = models.some(({ fallback }) => fallback.size > 0) ? 'Rules and fallback rules' : 'Rules';
    const problem =
      `Scores of ${names.join(', ')} have been missing for over ${formatDuration(project.alerts.scores_expire_after)}. ` +
      `${cover} go on. Look for the cause with "portent status" and "portent models runs ${names[0]}".`;
    await this.#check(ALL_MODELS, {
      check: 'expired_scores',
      problem: names.length > 0 ? problem : null,
      models: names,
      stream: stream.name,
    });
  }

  /** The first run after `throughMs` that has rows to score, or may have, where the feature service has yet to say. */
  async #nextRun(model: Model, schedule: Schedule, throughMs: number | null | undefined): Promise<number> {
    const doneMs = throughMs ?? BEFORE_ALL_MS;
    const watermarkMs = this.positions.clockOf(model.view.stream.name);
    if (watermarkMs === undefined || (doneMs > BEFORE_ALL_MS && schedule.next(doneMs) > watermarkMs))
      return Number.POSITIVE_INFINITY;
    const storedMs = this.positions.storedThrough(model.view);
    const rowMs = (await this.#readerOf(model).nextWindowEnd(doneMs)) ?? Number.POSITIVE_INFINITY;
    const unknownMs = storedMs === BEFORE_ALL_MS ? BEFORE_ALL_MS : endAfter(model.view, storedMs);
    const afterMs = Math.max(doneMs, Math.min(rowMs, unknownMs) - 1);
    return afterMs === BEFORE_ALL_MS ? afterMs : schedule.next(afterMs);
  }

  /**
   * If the registry is down too, scoring's last report decides. Without a report, a needless alert is better than a
   * missed alert.
   */
  async #hasRelease({ name, type }: Model, report: StoredReport | undefined): Promise<boolean> {
    if (isBuiltIn({ type })) return true;
    return this.needs.peers
      .call(ROUTES.getModel, { params: { name }, signal: AbortSignal.timeout(REGISTRY_TIMEOUT_MS) })
      .then(({ released_version }) => released_version !== null)
      .catch(() => report?.in_service ?? true);
  }

  #mark(key: string, stream: Stream, work: Parameters<typeof markOverdue>[1]): Mark[] {
    const watermarkMs = this.positions.clockOf(stream.name);
    if (watermarkMs === undefined) return [];
    const now = { closedMs: watermarkMs - stream.graceMs, atMs: this.nowMs };
    const marks = markOverdue(this.before[key]?.marks ?? [], work, now);
    if (marks.length > 0) this.memory[key] = { marks };
    return marks;
  }

  async #check(entityId: string, result: Omit<CheckResult, 'timeMs'>, sinceMs?: number): Promise<void> {
    if (result.problem === null && !this.troubled.has(`${entityId} system ${result.check}`)) return;
    const subject = new AlertCase(this.needs.project, SYSTEM, entityId, {}, this.nowMs);
    await this.needs.database.transaction((sql) =>
      changeCases(sql, [subject], () =>
        applyCheck(subject, { ...result, sinceMs, timeMs: this.clockOf(result.stream) }),
      ),
    );
  }

  #readerOf({ name }: Model): RowReader {
    return named('model', name, this.needs.readers);
  }
}
