import { type DriftReport, ROUTES, type TrainingProfile } from '@portent/contracts';
import type { Database, Sql } from '@portent/database';
import { PortentError } from '@portent/errors';
import type { EntityDirectory, RowReader } from '@portent/feature-store';
import type { Model } from '@portent/project';
import { endBy } from '@portent/project';
import type { Peers } from '@portent/runtime';
import { inputReader } from '@portent/scoring';
import { AFTER_ALL_MS, isoTime } from '@portent/time';
import type { StoredRow } from '@portent/windows';
import { populationOf } from '../scores/population.ts';
import { splitBy } from './groups.ts';
import { evaluateDrift, type Sample } from './verdict.ts';

const ROWS = 20_000;
const MAX_SLICES = 300;

export interface DriftNeeds {
  database: Database;
  directory: EntityDirectory;
  peers: Peers;
  readerOf(model: Model): RowReader;
}

interface Span {
  toMs: number;
  overMs: number;
}

/** Returns undefined for a version that was published without a training profile. */
export async function profileOf(peers: Peers, name: string, version: number): Promise<TrainingProfile | undefined> {
  const params = { name, version };
  const { profile } = await peers.call(ROUTES.getVersion, { params });
  return profile ? peers.call(ROUTES.getVersionProfile, { params }) : undefined;
}

/** The features that both the view and the profile have. */
export function profiledFeatures({ view }: Model, profile: TrainingProfile): string[] {
  return view.features
    .filter(({ name, type }) => type !== 'string' && Object.hasOwn(profile.features, name))
    .map(({ name }) => name);
}

export async function reportDrift(
  { database, directory, readerOf }: DriftNeeds,
  model: Model,
  { version, profile, by, ...span }: Span & { version: number; profile: TrainingProfile; by?: string },
): Promise<DriftReport> {
  const { entity } = model.view.stream;
  const features = profiledFeatures(model, profile);
  if (features.length === 0)
    throw new PortentError('conflict', `The profile of version ${version} names no feature of ${model.view.name}.`);
  const { entityIds, attributesOf, wouldScore } = await populationOf(database, directory, model);
  const inputsOf = inputReader(model.view, features);
  const rows = (await sampleRows(readerOf(model), entityIds, span))
    .filter(wouldScore)
    .map((row) => ({ entityId: row.entityId, inputs: inputsOf(row) }));
  const scores = profile.score ? await sampleScores(database, model, version, entityIds, span) : [];

  const rowGroups = splitBy(entity, by, attributesOf, rows);
  const scoreGroups = splitBy(entity, by, attributesOf, scores);
  const cohorts = new Map(by === entity.cohort ? Object.entries(profile.cohorts ?? {}) : []);
  const groups = [...rowGroups].map(([value, ofGroup]) => {
    const own = value === null ? undefined : cohorts.get(String(value));
    const sample = { features, rows: ofGroup, scores: scoreGroups.get(value) ?? [] };
    return { value, profile: own ? 'cohort' : 'fleet', ...evaluateDrift(own ?? profile, sample, model.drift) } as const;
  });
  return {
    model_id: model.name,
    model_version: version,
    from: isoTime(span.toMs - span.overMs),
    to: isoTime(span.toMs),
    ...evaluateDrift(profile, { features, rows, scores }, model.drift),
    groups,
  };
}

/** Each slice of the span takes the next entities in turn, so a large fleet's sample has many entities and all hours. */
function inTurn(entityIds: string[], slice: number, slices: number): string[] {
  const size = Math.min(entityIds.length, Math.floor(ROWS / slices));
  return Array.from({ length: size }, (_, at) => entityIds[(slice * size + at) % entityIds.length]);
}

async function sampleRows(reader: RowReader, entityIds: string[], { toMs, overMs }: Span): Promise<StoredRow[]> {
  const { stepMs } = reader.view;
  const windows = Math.ceil(overMs / stepMs);
  const slices = Math.min(MAX_SLICES, windows);
  const edge = (slice: number) => endBy(reader.view, toMs) - Math.round((slice * windows) / slices) * stepMs;
  const count = Math.max(1, Math.floor(ROWS / slices / entityIds.length));
  const rows: StoredRow[] = [];
  for (let slice = 0; slice < slices; slice++) {
    const range = { afterMs: edge(slice + 1), throughMs: edge(slice), asOfMs: AFTER_ALL_MS, count };
    rows.push(...(await reader.history(inTurn(entityIds, slice, slices), range)));
  }
  return rows;
}

async function sampleScores(sql: Sql, { name }: Model, version: number, entityIds: string[], { toMs, overMs }: Span) {
  const all = await sql.query<{ number: number }>(
    `SELECT number FROM batch_scoring.runs WHERE model_id = $1 AND due_ms > $2 AND due_ms <= $3 AND scheduled
     AND shadow IS NULL AND (report ->> 'model_version')::integer = $4 ORDER BY due_ms`,
    [name, toMs - overMs, toMs, version],
  );
  const runs = all.filter((_, index) => index % Math.ceil(all.length / MAX_SLICES) === 0);
  const scores: Sample['scores'] = [];
  for (const [slice, { number }] of runs.entries()) {
    const text =
      'SELECT entity_id AS "entityId", score FROM batch_scoring.scores WHERE run = $1 AND entity_id = ANY($2)';
    scores.push(...(await sql.query<Sample['scores'][number]>(text, [number, inTurn(entityIds, slice, runs.length)])));
  }
  return scores;
}
