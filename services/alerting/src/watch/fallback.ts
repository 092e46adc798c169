import { AlertCase, applyFallback } from '@portent/alert-policy';
import { chunksOf } from '@portent/collections';
import type { Database } from '@portent/database';
import type { EntityDirectory, RowReader } from '@portent/feature-store';
import { exclusionOf, type Model, type Project, rowCondition } from '@portent/project';
import { AFTER_ALL_MS } from '@portent/time';
import { changeCases, STANDING } from '../store/alerts.ts';

const ENTITIES_AT_ONCE = 5000;

interface Needs {
  project: Project;
  database: Database;
  directory: EntityDirectory;
}

/** Applies a model's fallback rules to each entity's newest row in `(afterMs, throughMs]`. Repeating it changes nothing. */
export async function runFallback(
  { project, database, directory }: Needs,
  model: Model,
  reader: RowReader,
  { afterMs, throughMs }: { afterMs: number; throughMs: number },
): Promise<void> {
  const { view } = model;
  const kind = view.stream.entity;
  await directory.refresh();
  const attributesOf = (entityId: string) => directory.attributesOf(kind, entityId);
  const excluded = exclusionOf(model, attributesOf);
  const conditions = [...model.fallback.values()].map((formula) => rowCondition(view, formula, attributesOf));
  const open = await database.query<{ entity_id: string }>(
    `SELECT entity_id FROM alerting.alerts WHERE ${STANDING} AND source = 'fallback' AND entity = $1`,
    [kind.name],
  );
  const alerted = new Set(open.map(({ entity_id }) => entity_id));

  const entityIds = await reader.entitiesWithRows(afterMs, throughMs);
  for (const some of chunksOf(entityIds, ENTITIES_AT_ONCE)) {
    const range = { afterMs, throughMs, asOfMs: AFTER_ALL_MS, count: 1 };
    const rows = (await reader.history(some, range)).filter(
      (row) =>
        !row.isHistory &&
        row.completeness >= model.minCompleteness &&
        !excluded(row) &&
        (alerted.has(row.entityId) || conditions.some((holds) => holds(row))),
    );
    const cases = rows.map(
      ({ entityId }) => new AlertCase(project, kind.name, entityId, attributesOf(entityId), Date.now()),
    );
    await database.transaction((sql) =>
      changeCases(sql, cases, () => {
        for (const [index, row] of rows.entries()) applyFallback(cases[index], model, row);
      }),
    );
  }
}
