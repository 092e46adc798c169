import { chunksOf } from '@portent/collections';
import type { AccuracyQuery, AccuracyReport } from '@portent/contracts';
import type { Database } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import { type EntityDirectory, type TableRow, TableStore } from '@portent/feature-store';
import type { Model, Project } from '@portent/project';
import { accuracyOf, type Labelled } from '@portent/scoring';
import { splitBy } from './groups.ts';

const MAX_LABELS = 100_000;
const LABELS_AT_ONCE = 5000;

interface Needs {
  project: Project;
  database: Database;
  directory: EntityDirectory;
}

/** Evaluates what the model said at each label's time. It is worked out on request, so late and corrected labels count. */
export async function reportAccuracy(
  { project, database, directory }: Needs,
  model: Model,
  query: AccuracyQuery,
): Promise<AccuracyReport> {
  const { entity } = model.view.stream;
  const sets = [...project.labels.values()].filter((labels) => labels.entity === entity);
  const declared = sets.filter(({ isBuiltIn }) => !isBuiltIn);
  const offered = query.labels === undefined && declared.length > 0 ? declared : sets;
  const table = choose('labels', `labels of ${entity.name}`, query.labels, offered);
  const fields = table.features.filter(({ type }) => type !== 'string');
  const field = choose('field', `true-or-false or number field in ${table.name}`, query.field, fields);
  const column = table.features.indexOf(field);

  const store = await TableStore.open(database, table);
  const stored = await store.list({ fromMs: query.from, toMs: query.to, limit: MAX_LABELS + 1 });
  if (stored.length > MAX_LABELS)
    throw new PortentError('too-large', `There are over ${MAX_LABELS} labels. Choose some with "from" and "to".`);
  const labels = stored.filter(({ values }) => !Number.isNaN(values[column]));

  const cases: (Labelled & { entityId: string })[] = [];
  for (const some of chunksOf(labels, LABELS_AT_ONCE)) {
    for (const { position, score, flag, due_ms, window_end_ms } of await scoresBefore(
      database,
      model,
      some,
      query.version,
    )) {
      const { entityId, timeMs, values } = some[position - 1];
      const staleAtMs = query.within
        ? window_end_ms + query.within + 1
        : (model.schedule?.next(due_ms) ?? window_end_ms + model.view.ttlMs);
      if (timeMs < staleAtMs) cases.push({ entityId, score, flag, isFault: values[column] !== 0 });
    }
  }

  await directory.refresh();
  const groups = splitBy(entity, query.by, (entityId) => directory.attributesOf(entity, entityId), cases);
  return {
    model_id: model.name,
    label: `${table.name}.${field.name}`,
    ...accuracyOf(cases),
    unscored: labels.length - cases.length,
    groups: [...groups].map(([value, ofGroup]) => ({ value, ...accuracyOf(ofGroup) })),
  };
}

/** If a version is named, its shadow scores count too. */
function scoresBefore(database: Database, { name }: Model, labels: TableRow[], version: number | undefined) {
  return database.query<{ position: number; score: number; flag: boolean; due_ms: number; window_end_ms: number }>(
    `SELECT position, newest.* FROM unnest($2::text[], $3::bigint[]) WITH ORDINALITY AS label (id, at_ms, position), LATERAL (
       SELECT score, flag, due_ms, window_end_ms FROM batch_scoring.scores JOIN batch_scoring.runs ON number = run
       WHERE entity_id = label.id AND window_end_ms <= at_ms AND model_id = $1
         AND CASE WHEN $4::integer IS NULL THEN shadow IS NULL ELSE (report ->> 'model_version')::integer = $4 END
       ORDER BY window_end_ms DESC, run LIMIT 1
     ) newest`,
    [name, labels.map(({ entityId }) => entityId), labels.map(({ timeMs }) => timeMs), version],
  );
}

/** Returns the named item, or the only item. */
function choose<Item extends { name: string }>(
  parameter: string,
  what: string,
  name: string | undefined,
  items: Item[],
): Item {
  const names = items.map((item) => item.name);
  if (items.length === 0)
    throw new PortentError('conflict', `The project has no ${what}. Declare some under "labels", and send them.`);
  if (name === undefined && items.length > 1)
    throw new PortentError('invalid', `${parameter}: choose one of ${names.join(', ')}.`);
  const item = name === undefined ? items[0] : items[names.indexOf(name)];
  if (item) return item;
  throw new PortentError('invalid', `${parameter}: there is no ${quote(name)}. ${suggest(String(name), names)}`);
}
