import { createHash } from 'node:crypto';
import { isBuiltIn, type ModelSummary, type ModelVersion, type Signature, type StoredFile } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { Listing } from '@portent/database';
import { named, PortentError, quote } from '@portent/errors';
import { declaredModels, type ModelFile, type ModelFiles, type Project, roleOf } from '@portent/project';
import { readModelStates } from '@portent/runtime';

type VersionRow = Omit<ModelVersion, 'created_at'> & { created_at: Date };

interface SummaryRow {
  remaining_life: string | null;
  model_id: string;
  latest: number;
  released: number | null;
  pinned: boolean;
  aliases: Record<string, number> | null;
}

/** A built-in model has this one version, always released. */
const BUILT_IN_VERSION = 1;

/** The caller holds the model's lock. */
export async function insertVersion(
  sql: Sql,
  model: string,
  { manifest, files, examples, profile, attachments = [] }: ModelFiles,
  signature: Signature,
  actor: string | undefined,
): Promise<ModelVersion> {
  const storeAll = async (some: ModelFile[]) => {
    const stored: StoredFile[] = [];
    for (const file of some) stored.push(await storeFile(sql, file));
    return JSON.stringify(stored);
  };
  const [row] = await sql.query<VersionRow>(
    `INSERT INTO model_registry.versions (model_id, version, stage, manifest, signature, files, examples, profile, attachments, published_by)
     SELECT $1, coalesce(max(version), 0) + 1, 'draft', $2, $3, $4, $5, $6, $7, $8 FROM model_registry.versions WHERE model_id = $1
     RETURNING *`,
    [
      model,
      manifest,
      signature,
      await storeAll(files),
      examples && (await storeFile(sql, examples)),
      profile && (await storeFile(sql, profile)),
      await storeAll(attachments),
      actor,
    ],
  );
  return presentVersion(row);
}

async function storeFile(sql: Sql, { name, data }: ModelFile): Promise<StoredFile> {
  const sha256 = createHash('sha256').update(data).digest('hex');
  await sql.query('INSERT INTO model_registry.files VALUES ($1, $2) ON CONFLICT DO NOTHING', [sha256, data]);
  return { name, sha256, bytes: data.length };
}

export function versionsOf(sql: Sql, model: string): Listing<VersionRow> {
  return new Listing<VersionRow>(sql, 'model_registry.versions', { by: 'version' }).add('model_id = ?', model);
}

export async function getVersion(sql: Sql, model: string, version: number): Promise<ModelVersion> {
  const found = await versionsOf(sql, model).add('version = ?::bigint', version).first();
  if (found) return presentVersion(found);
  throw new PortentError(
    'not-found',
    `The model ${quote(model)} has no version ${version}. "portent models list ${model}" shows those it has.`,
  );
}

export async function readFile(sql: Sql, sha256: string): Promise<Buffer> {
  return (await sql.query<{ data: Buffer }>('SELECT data FROM model_registry.files WHERE sha256 = $1', [sha256]))[0]
    .data;
}

/** The project's models, and any other that has been published. */
export async function summarise(sql: Sql, project: Project): Promise<Map<string, ModelSummary>> {
  const stored = await sql.query<SummaryRow>(
    `SELECT model_id, max(version) AS latest, max(version) FILTER (WHERE stage = 'release') AS released,
       max(manifest ->> 'remaining_life') FILTER (WHERE stage = 'release') AS remaining_life,
       model_id IN (SELECT model_id FROM model_registry.pins) AS pinned,
       (SELECT json_object_agg(alias, a.version ORDER BY alias) FROM model_registry.aliases a WHERE a.model_id = v.model_id) AS aliases
     FROM model_registry.versions v GROUP BY model_id`,
  );
  const states = await readModelStates(sql);
  const names = new Set([...declaredModels(project).map(({ name }) => name), ...stored.map((row) => row.model_id)]);
  return new Map(
    [...names].map((name) => {
      const model = project.models.get(name);
      const builtIn = { latest: BUILT_IN_VERSION, released: BUILT_IN_VERSION, pinned: false, aliases: null };
      const versions = isBuiltIn(model) ? builtIn : stored.find((row) => row.model_id === name);
      const { stream, entity, sensors } = roleOf(project, name);
      const summary: ModelSummary = {
        model_id: name,
        type: model?.type ?? 'onnx',
        features: model?.view.name ?? null,
        stream: (stream ?? sensors[0]?.stream)?.name ?? null,
        entity: entity?.name ?? null,
        schedule: (model ?? project.entityModels.get(name))?.schedule?.text ?? null,
        remaining_life: stored.find((row) => row.model_id === name)?.remaining_life ?? undefined,
        released_version: versions?.released ?? null,
        latest_version: versions?.latest ?? null,
        state: model?.schedule ? (states.get(name)?.state ?? 'fresh') : null,
        pinned: versions?.pinned ?? false,
        aliases: versions?.aliases ?? {},
      };
      return [name, summary];
    }),
  );
}

export async function summaryOf(sql: Sql, project: Project, name: string): Promise<ModelSummary> {
  return named('model', name, await summarise(sql, project));
}

export function presentVersion(row: VersionRow): ModelVersion {
  return { ...row, created_at: row.created_at.toISOString() };
}
