import type { ModelVersion } from '@portent/contracts';
import type { Sql } from '@portent/database';
import { hasTable } from '@portent/database';

export type Version = Pick<ModelVersion, 'model_id' | 'version' | 'manifest' | 'created_at'>;

/** The features that a version takes. */
export function inputsOf(manifest: Version['manifest'] | undefined): string[] {
  return [...new Set(Object.values(manifest?.inputs ?? {}).flat())];
}

/** Another service may start, and ask, before the registry has ever made its tables. */
export async function readReleased(sql: Sql): Promise<Version[]> {
  if (!(await hasTable(sql, 'model_registry.versions'))) return [];
  const rows = await sql.query<Omit<Version, 'created_at'> & { created_at: Date }>(
    "SELECT model_id, version, manifest, created_at FROM model_registry.versions WHERE stage = 'release'",
  );
  return rows.map((row) => ({ ...row, created_at: row.created_at.toISOString() }));
}
