import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { violationsIn } from './boundaries/rules.ts';
import { readWorkspace } from './boundaries/workspace.ts';

function manifest(name: string, ...dependencies: string[]): string {
  return JSON.stringify({ name, dependencies: Object.fromEntries(dependencies.map((each) => [each, '*'])) });
}

const SOUND = {
  'package.json': manifest('portent', 'vitest'),
  'contracts/package.json': manifest('@portent/contracts'),
  'packages/bus/package.json': manifest('@portent/bus', 'pg', '@types/pg'),
  'packages/bus/src/index.ts': "import 'node:fs';\nimport type { Pool } from 'pg/lib';\nexport type { Pool };",
  'packages/bus/src/text.ts': "// import 'a';\nexport const text = `\nimport b from 'b';`;",
  'packages/bus/src/bus.test.ts': "import 'vitest';\nimport '../../../test/support/data.ts';\nimport './index.ts';",
  'packages/cli/package.json': manifest('@portent/cli', '@portent/ingest'),
  'packages/cli/src/main.ts': "import '../../../package.json';\nawait import('@portent/ingest');",
  'services/ingest/package.json': manifest('@portent/ingest'),
  'services/feature/package.json': manifest('@portent/feature'),
  'test/package.json': manifest('@portent/test', '@portent/ingest'),
  'test/support/data.ts': "import 'vitest';\nimport '@portent/ingest';",
};

function workspaceWith(files: Record<string, string>): string {
  const root = mkdtempSync(join(tmpdir(), 'portent-boundaries-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [path, text] of Object.entries({ ...SOUND, ...files })) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return root;
}

test('a sound workspace has no violation', async () => {
  expect(violationsIn(await readWorkspace(workspaceWith({})))).toEqual([]);
});

test.each([
  ['services/feature/src/a.ts', "import { a } from '@portent/ingest';", 'services never import each other'],
  ['services/feature/src/a.ts', "import type { A } from '@portent/ingest';", 'services never import each other'],
  ['services/feature/src/a.test.ts', "await import('@portent/ingest');", 'services never import each other'],
  ['packages/bus/src/a.ts', "export * from '@portent/ingest';", 'only the CLI, test/ and bench/'],
  ['packages/bus/src/a.ts', "import '@portent/cli';", 'only the CLI, test/ and bench/'],
  ['contracts/src/a.ts', "export type { A } from '@portent/ingest';", 'only the CLI, test/ and bench/'],
  ['services/feature/src/a.ts', "import '../../ingest/src/a.ts';", 'may not leave its package'],
  ['packages/bus/src/a.ts', "import '../../../test/support/data.ts';", 'may not leave its package'],
  ['packages/bus/src/a.ts', "import '../../../package.json';", 'may not leave its package'],
  ['packages/bus/src/a.ts', "import { type Z } from 'zod';", 'does not declare zod'],
  ['packages/bus/src/a.ts', "import 'vitest';", 'does not declare vitest'],
  ['services/feature/package.json', manifest('@portent/feature', 'zod'), 'declares zod, but nothing imports it'],
])('refuses %s holding %s', async (file, text, reason) => {
  const violations = violationsIn(await readWorkspace(workspaceWith({ [file]: text })));
  expect(violations).toEqual([expect.stringContaining(reason)]);
  expect(violations[0]).toContain(`${file}: `);
});

test('the command fails and names the file', () => {
  const root = workspaceWith({ 'services/feature/src/a.ts': "import '@portent/ingest';" });
  const script = fileURLToPath(new URL('check-boundaries.ts', import.meta.url));
  const { status, stderr } = spawnSync(process.execPath, ['--import', 'tsx', script, root], { encoding: 'utf8' });
  expect(status).toBe(1);
  expect(stderr).toContain('services/feature/src/a.ts: imports @portent/ingest');
});
