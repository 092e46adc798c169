import type { Database } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import { isNull } from '@portent/expressions';
import { lookUp, sourceOf, TableStore } from '@portent/feature-store';
import type { Model, Project } from '@portent/project';
import { inputReader } from '@portent/scoring';
import type { Population } from '../scores/population.ts';
import type { Case } from './canary-run.ts';

const MAX_LABELS = 10_000;
/** With fewer labels, a single row would decide the gate. */
const MIN_LABELS = 30;

/**
 * The newest of the project's labels that say fault or no fault, each with the features of its time. Undefined when
 * there are none. Empty, which warns, when there are too few, or several kinds and `wanted` chooses none.
 */
export async function labelCases(
  { project, database }: { project: Project; database: Database },
  { view }: Model,
  { entityIds, cohortOf }: Population,
  features: string[],
  wanted: string | undefined,
): Promise<Case[] | undefined> {
  const scored = new Set(entityIds);
  const kinds = [];
  // Operators' verdicts exist only where an alert was raised, so they are used for a candidate only on request.
  const sets = [...project.labels.values()].filter(({ isBuiltIn }) => !isBuiltIn || wanted !== undefined);
  for (const table of sets.filter(({ entity }) => entity === view.stream.entity)) {
    const rows = await (await TableStore.open(database, table)).list({ newestFirst: true, limit: MAX_LABELS });
    for (const [column, { name, type }] of table.features.entries()) {
      if (type === 'string') continue;
      const labels = rows.filter(({ entityId, values }) => scored.has(entityId) && !isNull(values[column]));
      const fullName = `${table.name}.${name}`;
      kinds.push({ name: table.isBuiltIn ? fullName : name, fullName, column, labels });
    }
  }
  const chosen = kinds.filter(({ name, fullName, column, labels }) =>
    wanted === undefined
      ? labels.length > 0 && labels.every(({ values }) => values[column] === 0 || values[column] === 1)
      : wanted === name || wanted === fullName,
  );
  if (wanted !== undefined && chosen.length === 0) {
    const hint = suggest(
      wanted,
      kinds.map(({ fullName }) => fullName),
    );
    throw new PortentError(
      'invalid',
      `The project has no label ${quote(wanted)} of ${view.stream.entity.name}. ${hint}`,
    );
  }
  if (chosen.length !== 1) return chosen.length === 0 ? undefined : [];

  const [{ column, labels }] = chosen;
  const question = { entityIds: labels.map(({ entityId }) => entityId), timesMs: labels.map(({ timeMs }) => timeMs) };
  const inputsOf = inputReader(view, features);
  const cases = (await lookUp(database, await sourceOf(database, view), question)).flatMap((found, at) => {
    const { entityId, values } = labels[at];
    return found.status === 'present'
      ? [{ cohort: cohortOf(entityId), inputs: inputsOf(found), isFault: values[column] !== 0 }]
      : [];
  });
  return cases.length < MIN_LABELS ? [] : cases;
}
