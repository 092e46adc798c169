import { randomUUID } from 'node:crypto';
import type { Retraining } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { messageOf, PortentError } from '@portent/errors';
import type { Model } from '@portent/project';
import { type Access, type Runtime, readStreams } from '@portent/runtime';
import { formatDuration, isoTime } from '@portent/time';
import { lastDriftCheck } from '../drift/checks.ts';
import type { Reports } from '../health/reports.ts';
import { callWebhook } from '../webhook.ts';
import type { InBackground } from './background.ts';
import { runCommand } from './command.ts';
import { gateResult, type Result } from './result.ts';

type Settings = NonNullable<Model['retrain']>;

interface Needs extends Pick<Runtime, 'database' | 'peers' | 'log'> {
  access: Access;
  reports: Reports;
  /** The only folder whose programs may run. */
  commandsFolder: string | undefined;
  inBackground: InBackground;
}

interface Row {
  report: Retraining;
  /** Set once nothing more can come of it. */
  ended_with: string | null;
}

/** A retraining is stored before its trainer is called, so no crash or second replica calls it twice. */
export class Retrainer {
  constructor(readonly needs: Needs) {}

  /** Follows the retraining in progress, or starts a retraining that is due. */
  async tend(model: Model, settings: Settings, nowMs: number): Promise<void> {
    await this.#startIf(model, settings, async (sql, last) => {
      if (last?.report.status === 'running') {
        await this.#follow(sql, model, settings, last, nowMs);
        return undefined;
      }
      const lastMs = last ? Date.parse(last.report.started_at) : Number.NEGATIVE_INFINITY;
      if (nowMs < lastMs + settings.cool_down) return undefined;
      if (await isDue(sql, model, settings)) return { trigger: 'schedule', reason: 'Its schedule is due.' };
      const drift = settings.on_drift ? await lastDriftCheck(sql, model) : undefined;
      return drift?.problem && drift.checked_at.getTime() > lastMs
        ? { trigger: 'drift', reason: drift.problem }
        : undefined;
    });
  }

  /** A person who asks is not held back by the cool-down. */
  async request(model: Model, settings: Settings): Promise<Retraining> {
    const started = await this.#startIf(model, settings, async (_sql, last) =>
      last?.report.status === 'running' ? undefined : { trigger: 'request', reason: 'Somebody asked for it.' },
    );
    if (started) return started;
    throw new PortentError(
      'conflict',
      `${model.name} is being retrained already. See "portent models retrainings ${model.name}".`,
    );
  }

  async #startIf(
    model: Model,
    settings: Settings,
    why: (sql: Sql, last: Row | undefined) => Promise<{ trigger: Retraining['trigger']; reason: string } | undefined>,
  ): Promise<Retraining | undefined> {
    const started = await this.needs.database.exclusively(`retraining of ${model.name}`, async (sql) => {
      const text = 'SELECT * FROM batch_scoring.retrainings WHERE model_id = $1 ORDER BY number DESC LIMIT 1';
      const cause = await why(sql, (await sql.query<Row>(text, [model.name]))[0]);
      if (!cause) return undefined;
      const report: Retraining = {
        retraining_id: randomUUID(),
        model_id: model.name,
        trigger: cause.trigger,
        status: 'running',
        version: null,
        summary: cause.reason,
        started_at: isoTime(Date.now()),
        finished_at: null,
      };
      await sql.query('INSERT INTO batch_scoring.retrainings (retraining_id, model_id, report) VALUES ($1, $2, $3)', [
        report.retraining_id,
        model.name,
        report,
      ]);
      return report;
    });
    if (started) this.needs.inBackground((stopping) => this.#callTrainer(started, settings, stopping));
    return started;
  }

  async #callTrainer(
    retraining: Retraining,
    { webhook, command, timeout }: Settings,
    stopping: AbortSignal,
  ): Promise<void> {
    const { database, peers, access, log, commandsFolder } = this.needs;
    const { retraining_id, model_id, trigger, summary: reason } = retraining;
    const tooLong = AbortSignal.timeout(timeout);
    const signal = AbortSignal.any([stopping, tooLong]);
    let endedWith = `The command ended without publishing a version whose parameter "retraining_id" is ${retraining_id}.`;
    try {
      if (webhook) return await callWebhook(webhook, { retraining_id, model_id, trigger, reason }, signal);
      const variables = {
        PORTENT_URL: (await peers.urlsOf('gateway').next()).value,
        PORTENT_MODEL: model_id,
        PORTENT_RETRAINING_ID: retraining_id,
        PORTENT_TRIGGER: trigger,
      };
      await access.lend(`retraining of ${model_id}`, ['publisher'], timeout, (key) =>
        runCommand(commandsFolder, command ?? [], { ...variables, PORTENT_API_KEY: key }, { signal, log }),
      );
    } catch (error) {
      endedWith = stopping.aborted
        ? 'Portent stopped while it ran.'
        : tooLong.aborted
          ? timedOut(timeout)
          : messageOf(error);
    }
    await database.query('UPDATE batch_scoring.retrainings SET ended_with = $2 WHERE retraining_id = $1', [
      retraining_id,
      endedWith,
    ]);
  }

  async #follow(sql: Sql, model: Model, settings: Settings, { report, ended_with }: Row, nowMs: number): Promise<void> {
    const isLate = nowMs > Date.parse(report.started_at) + settings.timeout;
    const failure = ended_with ?? (isLate ? timedOut(settings.timeout) : undefined);
    let result: Result | undefined = await gateResult(this.needs.peers, report, settings.release);
    if (!result && failure) result = { status: 'failed', version: null, summary: failure };
    if (!result) return;
    await sql.query('UPDATE batch_scoring.retrainings SET report = $2 WHERE retraining_id = $1', [
      report.retraining_id,
      { ...report, ...result, finished_at: isoTime(Date.now()) },
    ]);
    const problem = result.status === 'failed' ? result.summary : null;
    await this.needs.reports.send(model, { problems: { failed_retraining: problem } });
  }
}

function timedOut(timeoutMs: number): string {
  return `No version with this "retraining_id" among its parameters was published within ${formatDuration(timeoutMs)}.`;
}

/** Fires on watermark time, counted from the first check. Missed firings are coalesced into one. */
async function isDue(sql: Sql, { name, view }: Model, { schedule }: Settings): Promise<boolean> {
  const watermarkMs = schedule && (await readStreams(sql)).get(view.stream.name)?.clock_ms;
  if (!schedule || typeof watermarkMs !== 'number') return false;
  const [mark] = await sql.query<{ through_ms: number }>(
    'SELECT through_ms FROM batch_scoring.retraining_marks WHERE model_id = $1',
    [name],
  );
  if (mark && schedule.next(mark.through_ms) > watermarkMs) return false;
  await sql.query(
    'INSERT INTO batch_scoring.retraining_marks VALUES ($1, $2) ON CONFLICT (model_id) DO UPDATE SET through_ms = $2',
    [name, watermarkMs],
  );
  return mark !== undefined;
}
