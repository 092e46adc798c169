import type { GateReport, Run, ShadowReport } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import { stableId } from '@portent/hashing';
import type { Model, Project } from '@portent/project';
import type { LoadedModels } from '../runs/loaded-models.ts';
import type { Finished, Job, Runner } from '../runs/runner.ts';
import { addRun, emptyShadowTotals, evaluateShadow } from './shadow.ts';
import { insertReport, runningShadow, updateShadow } from './stored-reports.ts';

interface Needs {
  project: Project;
  database: Database;
  runner: Runner;
  released: LoadedModels;
  candidates: LoadedModels;
}

/** Runs a candidate on its model's schedule. Its scores are stored, and go nowhere else. */
export class Shadows {
  constructor(readonly needs: Needs) {}

  start(model: Model, version: number, forMs: number): Promise<GateReport> {
    return this.needs.database.exclusively(`shadow of ${model.name}`, async (sql) => {
      const running = await runningShadow(sql, model.name);
      if (running) {
        const fix = `Stop it with "portent models shadow ${model.name} --stop".`;
        throw new PortentError('conflict', `Version ${running.version} of ${model.name} is in shadow already. ${fix}`);
      }
      const tally = emptyShadowTotals(forMs);
      return insertReport(sql, model.name, evaluateShadow(version, tally, 'running', model.shadow), tally);
    });
  }

  /** Ends the running shadow, or returns undefined if there is none. With `id`, only that shadow is ended. */
  end(model: Model, state: ShadowReport['state'], id?: number): Promise<GateReport | undefined> {
    return this.needs.database.transaction(async (sql) => {
      const shadow = await runningShadow(sql, model.name, 'FOR UPDATE');
      if (!shadow || (id !== undefined && shadow.id !== id)) return undefined;
      return updateShadow(
        sql,
        shadow.id,
        evaluateShadow(shadow.version, shadow.tally, state, model.shadow),
        shadow.tally,
      );
    });
  }

  /** After the released models' runs of the same moment. Calls must not overlap with other runs. */
  async run(job: Job): Promise<Run | undefined> {
    const { database, runner, released, candidates } = this.needs;
    const { model, runTime } = job;
    const shadow = await runningShadow(database, model.name);
    if (!shadow) return undefined;
    const { id, version, tally } = shadow;
    const releasedVersion = await released.releasedVersion(model.name);
    const isOver = runTime.dueMs >= (tally.untilMs ?? Number.POSITIVE_INFINITY);
    if (isOver || releasedVersion === version) {
      await this.end(model, isOver ? 'finished' : 'stopped', id);
      return undefined;
    }

    const others = [...this.needs.project.models.values()].filter(
      (other) => other !== model && other.view.stream.entity === model.view.stream.entity,
    );
    const conclude = (sql: Sql, finished: Finished) =>
      this.#count(sql, job, id, releasedVersion === null ? others : [model], finished);
    const runId = stableId('shadow', id, runTime.dueMs);
    return runner.run(job, { runId, version, loaded: candidates, shadow: id, conclude });
  }

  async #count(sql: Sql, { model, runTime }: Job, id: number, peers: Model[], finished: Finished): Promise<void> {
    const { dueMs } = runTime;
    const shadow = await runningShadow(sql, model.name, 'FOR UPDATE');
    if (shadow?.id !== id) return;
    const runs = new Map<string, number>();
    for (const peer of peers) {
      const [run] = await sql.query<{ number: number; due_ms: number }>(
        `SELECT number, due_ms FROM batch_scoring.runs WHERE model_id = $1 AND due_ms <= $2 AND scheduled AND shadow IS NULL
         ORDER BY due_ms DESC LIMIT 1`,
        [peer.name, dueMs],
      );
      // A model on another schedule counts with its last run, until the next is due.
      if (run && peer.schedule && peer.schedule.next(run.due_ms) > dueMs) runs.set(peer.name, run.number);
    }
    const said = await sql.query<{ entity_id: string; score: number; flag: boolean }>(
      'SELECT entity_id, max(score) AS score, bool_or(flag) AS flag FROM batch_scoring.scores WHERE run = ANY($1) GROUP BY entity_id',
      [[...runs.values()]],
    );
    const tally = addRun(shadow.tally, {
      dueMs,
      failed: finished.run.status === 'failed',
      candidate: new Map(finished.scored.map((scored) => [scored.row.entityId, scored])),
      released: new Map(said.filter((row) => !finished.leavesOut(row.entity_id)).map((row) => [row.entity_id, row])),
      releasedModels: [...runs.keys()],
    });
    // One failure settles the verdict, and a candidate that hangs must not delay every run for a week.
    const state = tally.failedRuns > 0 ? 'stopped' : 'running';
    await updateShadow(sql, id, evaluateShadow(shadow.version, tally, state, model.shadow), tally);
  }
}
