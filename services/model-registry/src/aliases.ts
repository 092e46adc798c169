import type { ModelSummary, ModelVersion } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { PortentError, quote, suggest } from '@portent/errors';
import { appendToLog, type Cause } from './deployment-log.ts';

const MAX_ALIASES = 100;
const BUILT_IN_ALIASES = ['release', 'latest'];

/** The version that a number or an alias stands for. */
export function resolveVersion(model: ModelSummary, reference: string): number {
  if (/^\d{1,9}$/.test(reference)) return Number(reference);
  const all = Object.entries({ ...model.aliases, release: model.released_version, latest: model.latest_version });
  const known = new Map(all.filter((entry): entry is [string, number] => entry[1] !== null));
  const version = known.get(reference);
  if (version !== undefined) return version;
  const fix = /^v\d+$/.test(reference)
    ? `For that version, write ${reference.slice(1)}.`
    : suggest(reference, known.keys());
  const lack = reference === 'release' ? 'release.' : `alias ${quote(reference)}. ${fix}`;
  throw new PortentError('not-found', `The model ${quote(model.model_id)} has no ${lack}`);
}

/** Under the model's lock. */
export async function setAlias(sql: Sql, alias: string, target: ModelVersion, cause: Cause): Promise<void> {
  const { model_id: model, version, stage } = target;
  refuseBuiltIn(alias);
  const others = await sql.query('SELECT FROM model_registry.aliases WHERE model_id = $1 AND alias <> $2', [
    model,
    alias,
  ]);
  if (others.length >= MAX_ALIASES)
    throw new PortentError('conflict', `A model may have ${MAX_ALIASES} aliases. Remove one first.`);
  await sql.query(
    'INSERT INTO model_registry.aliases VALUES ($1, $2, $3) ON CONFLICT (model_id, alias) DO UPDATE SET version = $3',
    [model, alias, version],
  );
  await appendToLog(sql, model, { ...cause, version, action: 'alias', stage, alias });
}

/** Under the model's lock. `target` is the version that it names. */
export async function removeAlias(sql: Sql, alias: string, target: ModelVersion, cause: Cause): Promise<void> {
  const { model_id: model, version, stage } = target;
  refuseBuiltIn(alias);
  await sql.query('DELETE FROM model_registry.aliases WHERE model_id = $1 AND alias = $2', [model, alias]);
  await appendToLog(sql, model, { ...cause, version, action: 'unalias', stage, alias });
}

function refuseBuiltIn(alias: string): void {
  if (BUILT_IN_ALIASES.includes(alias))
    throw new PortentError(
      'invalid',
      `The alias ${quote(alias)} is built in and moves by itself. Choose another name.`,
    );
}
