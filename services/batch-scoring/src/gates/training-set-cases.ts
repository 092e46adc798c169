import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { groupBy } from '@portent/collections';
import { ROUTES, type Scalar, type TrainingSet } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import { toValue } from '@portent/expressions';
import type { Model } from '@portent/project';
import type { Peers } from '@portent/runtime';
import type { Case, CaseSource } from './canary-run.ts';

const MAX_ROWS = 200_000;

/** Every row of a training set, with the entities' current cohorts. */
export function trainingSetCases(
  peers: Peers,
  { view }: Model,
  { id, label }: { id: string; label?: string },
  cohortOf: (entityId: string) => string | null,
): CaseSource {
  return async (features, cohorts) => {
    const set = await peers.call(ROUTES.getTrainingSet, { params: { id } });
    if (set.rows > MAX_ROWS)
      throw new PortentError(
        'too-large',
        `The training set has ${set.rows} rows, and a canary takes ${MAX_ROWS}. Make a smaller one.`,
      );
    const columns = features.map((feature) => `${view.name}.${feature}`);
    const key = set.lookups.find((lookup) => lookup.view === view.name)?.key;
    const missing = columns.find((column) => !set.columns.some(({ name }) => name === column));
    if (key === undefined || missing)
      throw new PortentError(
        'conflict',
        `The training set has no column ${quote(missing ?? columns[0])}. Make one that looks up ${view.name} once.`,
      );
    const labelColumn = labelColumnOf(set, label);

    const response = await peers.request(ROUTES.readTrainingSet, { params: { id }, query: { format: 'ndjson' } });
    const fleet: Case[] = [];
    for await (const line of createInterface(Readable.from(response.body ?? []))) {
      const row: Record<string, Scalar | null> = JSON.parse(line);
      const said = labelColumn === undefined ? null : row[labelColumn];
      fleet.push({
        cohort: cohortOf(String(row[key])),
        inputs: columns
          .map((column) => Math.fround(Number(toValue(row[column]))))
          .map((value) => (Number.isFinite(value) ? value : Number.NaN)),
        isFault: said === null ? undefined : Boolean(said),
      });
    }
    const members = groupBy(fleet, ({ cohort }) => cohort);
    const ofCohorts = new Map(
      cohorts.flatMap((cohort) => (members.has(cohort) ? [[cohort, members.get(cohort) ?? []]] : [])),
    );
    return { fleet, cohorts: ofCohorts, labelled: labelColumn === undefined ? undefined : fleet };
  };
}

/** A set that was made from labels is evaluated by them without being asked. */
function labelColumnOf({ columns, lookups, labels }: TrainingSet, named: string | undefined): string | undefined {
  const isLookup = (name: string) => lookups.some(({ view, key }) => name === key || name.startsWith(`${view}.`));
  const names = columns
    .filter(({ name, type }) => ['boolean', 'integer', 'number'].includes(type) && !isLookup(name))
    .map(({ name }) => name);
  if (named === undefined && (labels === null || names.length === 0)) return undefined;
  if (named === undefined && names.length > 1)
    throw new PortentError(
      'invalid',
      `The training set has several labels. Choose one with "label": ${names.join(', ')}.`,
    );
  if (named === undefined || names.includes(named)) return named ?? names[0];
  throw new PortentError(
    'invalid',
    `The training set has no true-or-false or number column ${quote(named)}. ${suggest(named, names)}`,
  );
}
