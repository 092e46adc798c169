import type { Manifest } from '@portent/contracts';
import type { Sql } from '@portent/database';

/** By model, the released version and the features that it takes. */
export type ReleasedInputs = Map<string, { version: number; features: string[] }>;

export function inputsOf(manifest: Manifest | null): string[] {
  return [...new Set(Object.values(manifest?.inputs ?? {}).flat())];
}

/** Another service may start, and ask, before the registry has ever made its tables. */
export async function readReleasedInputs(sql: Sql): Promise<ReleasedInputs> {
  const [{ found }] = await sql.query<{ found: string | null }>(
    "SELECT to_regclass('model_registry.versions') AS found",
  );
  if (!found) return new Map();
  const rows = await sql.query<{ model_id: string; version: number; manifest: Manifest | null }>(
    "SELECT model_id, version, manifest FROM model_registry.versions WHERE stage = 'release'",
  );
  return new Map(rows.map(({ model_id, version, manifest }) => [model_id, { version, features: inputsOf(manifest) }]));
}
