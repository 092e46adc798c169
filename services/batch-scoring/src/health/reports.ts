import { type ModelReport, Signal, TOPICS } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import { partitionOf } from '@portent/hashing';
import type { Model, Project } from '@portent/project';
import { jsonCodec, readStreams, type Topics } from '@portent/runtime';
import { type ModelHealth, problemsOf, type RunCounts } from './model-health.ts';

const PROGRESS_PAUSE_MS = 500;

const { encode } = jsonCodec(Signal);

/** Undefined until a release of the model has run. */
export async function loadModelHealth(sql: Sql, { name }: Model): Promise<ModelHealth | undefined> {
  const text = 'SELECT standing AS health FROM batch_scoring.standings WHERE model_id = $1';
  return (await sql.query<{ health: ModelHealth }>(text, [name]))[0]?.health;
}

/** Under the lock of the model's runs. */
export async function saveModelHealth(sql: Sql, { name }: Model, health: ModelHealth): Promise<void> {
  await sql.query(
    'INSERT INTO batch_scoring.standings VALUES ($1, $2) ON CONFLICT (model_id) DO UPDATE SET standing = $2',
    [name, health],
  );
}

/** Reports the health of models to alerting. Reports are made from stored state, so a repeat does no harm. */
export class Reports {
  readonly #sent = new Map<Model, { content: string; atMs: number }>();

  constructor(
    readonly project: Project,
    readonly database: Database,
    readonly topics: Topics,
  ) {}

  /**
   * With `isCatchingUp`, a report of nothing but progress is sent only now and then. Returns whether it was sent. The
   * lock keeps an older report from overtaking another replica's newer report.
   */
  send(
    model: Model,
    news: { throughMs?: number; isCatchingUp?: boolean; problems?: ModelReport['problems'] } = {},
  ): Promise<boolean> {
    const { alerts: policy } = this.project;
    return this.database.exclusively(`reports of ${model.name}`, async (sql) => {
      const watermarkMs = (await readStreams(sql)).get(model.view.stream.name)?.clock_ms ?? Date.now();
      const health = await loadModelHealth(sql, model);
      const counts = await countRuns(sql, model, (news.throughMs ?? watermarkMs) - policy.runs_over);
      const facts = {
        missing_due_ms: health?.missingDueMs ?? null,
        paused: health?.leap?.paused ?? false,
        in_service: health !== undefined,
        problems: { ...problemsOf(model, policy, health ?? {}, counts), ...news.problems },
      };
      const content = JSON.stringify(facts);
      const last = this.#sent.get(model);
      if (news.isCatchingUp && last?.content === content && Date.now() < last.atMs + PROGRESS_PAUSE_MS) return false;

      const value = encode({
        kind: 'model',
        model: model.name,
        clock_ms: watermarkMs,
        through_ms: news.throughMs,
        ...facts,
      });
      await this.topics.publish(TOPICS.signals, [
        { partition: partitionOf(model.name, this.topics.partitions), value },
      ]);
      this.#sent.set(model, { content, atMs: Date.now() });
      return true;
    });
  }
}

/** A month can hold very many runs, so they are all counted only if some run went wrong. */
async function countRuns(sql: Sql, { name }: Model, afterMs: number): Promise<RunCounts> {
  const RUNS = 'batch_scoring.runs WHERE model_id = $1 AND due_ms > $2 AND scheduled AND shadow IS NULL';
  const [counts] = await sql.query<RunCounts>(
    `SELECT count(*) FILTER (WHERE failed) AS failed, count(*) FILTER (WHERE late) AS late,
       CASE WHEN count(*) > 0 THEN (SELECT count(*) FROM ${RUNS}) ELSE 1 END AS all,
       (SELECT report ->> 'error' FROM ${RUNS} AND failed ORDER BY due_ms DESC LIMIT 1) AS "lastError"
     FROM ${RUNS} AND (failed OR late)`,
    [name, afterMs],
  );
  return counts;
}
