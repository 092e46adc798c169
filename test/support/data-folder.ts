// Scratch folders, and data folders that start as a copy of the Postgres that `createTemplates` has made.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEmbeddedPostgres } from '@portent/database';

/** A Postgres with no tables, or one with every migration applied and no rows. */
export type Template = 'empty' | 'migrated';

/** Only its owner may enter it. */
export function scratchFolder(): string {
  return mkdtempSync(join(tmpdir(), 'portent-test-'));
}

/** Leaves a folder alone that already has a Postgres. So does a benchmark, which has no templates. */
export function copyPostgres(dataDir: string, template: Template): void {
  const templates = process.env.TEST_POSTGRES_TEMPLATES;
  if (!templates || existsSync(join(dataDir, 'postgres'))) return;
  mkdirSync(dataDir, { recursive: true, mode: 0o700 });
  // Node's own copy would not keep the files' owner, which differs when root runs the tests.
  execFileSync('cp', ['-pR', join(templates, template, 'postgres'), dataDir]);
}

export function startPostgres(dataDir = scratchFolder(), template: Template = 'empty') {
  copyPostgres(dataDir, template);
  return startEmbeddedPostgres(dataDir);
}
