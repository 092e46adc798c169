// Reads the registry's tables directly, for checks that are made while no registry runs.
import type { StoredFile } from '@portent/contracts';
import { hasTable, type Sql } from '@portent/database';
import type { ModelFiles } from '@portent/project';
import { getVersion, readFile } from './versions.ts';

/** Every model that has a version, with its released version. */
export async function readReleases(sql: Sql): Promise<Map<string, number | null>> {
  if (!(await hasTable(sql, 'model_registry.versions'))) return new Map();
  const rows = await sql.query<{ model_id: string; released: number | null }>(
    "SELECT model_id, max(version) FILTER (WHERE stage = 'release') AS released FROM model_registry.versions GROUP BY 1 ORDER BY 1",
  );
  return new Map(rows.map(({ model_id, released }) => [model_id, released]));
}

/** Reads the files needed to run a version and to check its examples. */
export async function readVersionFiles(sql: Sql, model: string, version: number): Promise<ModelFiles> {
  const stored = await getVersion(sql, model, version);
  const read = async ({ name, sha256 }: StoredFile) => ({ name, data: await readFile(sql, sha256) });
  const files: ModelFiles['files'] = [];
  for (const file of stored.files) files.push(await read(file));
  return { manifest: stored.manifest, files, examples: stored.examples ? await read(stored.examples) : undefined };
}
