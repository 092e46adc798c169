import type { GateReport, ShadowReport } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError } from '@portent/errors';
import { stableId } from '@portent/hashing';
import type { Model, Project } from '@portent/project';
import type { LoadedModels } from '../scores/loaded-models.ts';
import type { ScoreJob } from '../scores/score-runs.ts';
import { emptyShadowTotals, evaluateShadow } from './shadow.ts';
import { runsToCompare } from './shadow-runs.ts';
import { insertReport, runningShadow, updateShadow } from './stored-reports.ts';

interface Needs {
  project: Project;
  database: Database;
  released: LoadedModels;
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

  /** Call it after the released models' runs of the same moment. Undefined if no shadow goes on to that time. */
  async nextRun(
    model: Model,
    dueMs: number,
  ): Promise<Pick<ScoreJob, 'runId' | 'version' | 'shadow' | 'compared'> | undefined> {
    const { database, released } = this.needs;
    const shadow = await runningShadow(database, model.name);
    if (!shadow) return undefined;
    const { id, version, tally } = shadow;
    const releasedVersion = await released.releasedVersion(model.name);
    const isOver = dueMs >= (tally.untilMs ?? Number.POSITIVE_INFINITY);
    if (isOver || releasedVersion === version) {
      await this.end(model, isOver ? 'finished' : 'stopped', id);
      return undefined;
    }

    const others = [...this.needs.project.models.values()].filter(
      (other) => other !== model && other.view.stream.entity === model.view.stream.entity,
    );
    const compared = await runsToCompare(database, releasedVersion === null ? others : [model], dueMs);
    return { runId: stableId('shadow', id, dueMs), version, shadow: id, compared };
  }
}
