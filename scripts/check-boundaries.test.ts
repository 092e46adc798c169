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
  'packages/platform/bus/package.json': manifest('@portent/bus', 'pg', '@types/pg'),
  'packages/platform/bus/src/index.ts': "import 'node:fs';\nimport type { Pool } from 'pg/lib';\nexport type { Pool };",
  'packages/platform/bus/src/text.ts': "// import 'a';\nexport const text = `\nimport b from 'b';`;",
  'packages/platform/bus/src/bus.test.ts':
    "import 'vitest';\nimport '../../../../test/support/data.ts';\nimport './index.ts';",
  'packages/server/package.json': manifest('@portent/server', '@portent/ingest'),
  'packages/server/src/main.ts': "import '../../../package.json';\nawait import('@portent/ingest');",
  'packages/offline/package.json': manifest('@portent/offline'),
  'packages/engine/rules/package.json': manifest('@portent/rules'),
  'packages/engine/rules/src/index.ts': "import 'node:path';\n// Not Date.now().\nexport type { A } from './a.ts';",
  'packages/engine/rules/src/a.test.ts': "import 'node:fs';\nDate.now();",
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
  ['packages/platform/bus/src/a.ts', "export * from '@portent/ingest';", 'only packages/server, test/ and bench/'],
  ['packages/platform/bus/src/a.ts', "import '@portent/server';", 'the layer "server" is above "platform"'],
  ['contracts/src/a.ts', "export type { A } from '@portent/ingest';", 'only packages/server, test/ and bench/'],
  ['services/feature/src/a.ts', "import '../../ingest/src/a.ts';", 'may not leave its package'],
  ['packages/platform/bus/src/a.ts', "import '../../../../test/support/data.ts';", 'may not leave its package'],
  ['packages/platform/bus/src/a.ts', "import '../../../../package.json';", 'may not leave its package'],
  ['packages/platform/bus/src/a.ts', "import { type Z } from 'zod';", 'does not declare zod'],
  ['packages/platform/bus/src/a.ts', "import 'vitest';", 'does not declare vitest'],
  ['services/feature/package.json', manifest('@portent/feature', 'zod'), 'declares zod, but nothing imports it'],
  ['packages/offline/src/a.ts', "import '@portent/feature';", 'only packages/server, test/ and bench/'],
  ['services/feature/src/a.ts', "import '@portent/offline';", 'do not import each other'],
  ['packages/engine/rules/src/a.ts', "import type { A } from '@portent/bus';", '"platform" is above "engine"'],
  ['packages/engine/rules/src/a.ts', "import 'node:fs';", 'does no I/O'],
  ['packages/engine/rules/src/a.ts', 'const age = (at) => Date.now() - at;', 'uses Date.now'],
  ['packages/engine/rules/src/a.ts', 'export const url = process.env.URL;', 'uses process.env'],
  ['packages/engine/rules/src/a.ts', "import type { B } from './index.ts';", 'is in an import cycle'],
  ['packages/other/package.json', manifest('@portent/other'), 'is in no layer'],
])('refuses %s holding %s', async (file, text, reason) => {
  const all = violationsIn(await readWorkspace(workspaceWith({ [file]: text })));
  // An import from a layer above may also close a cycle.
  const violations = reason.includes('cycle') ? all : all.filter((line) => !line.includes('cycle'));
  expect(violations).toEqual([expect.stringContaining(reason)]);
  expect(violations[0]).toContain(`${file}: `);
});

test('refuses packages of one layer that import each other', async () => {
  const root = workspaceWith({
    'packages/base/a/package.json': manifest('@portent/a', '@portent/b'),
    'packages/base/a/src/index.ts': "import type { B } from '@portent/b';",
    'packages/base/b/package.json': manifest('@portent/b', '@portent/a'),
    'packages/base/b/src/index.ts': "import '@portent/a';",
  });
  expect(violationsIn(await readWorkspace(root))).toEqual([
    'packages/base/a/package.json: is in an import cycle, through packages/base/b/package.json → packages/base/a/package.json',
  ]);
});

test('the command fails and names the file', () => {
  const root = workspaceWith({ 'services/feature/src/a.ts': "import '@portent/ingest';" });
  const script = fileURLToPath(new URL('check-boundaries.ts', import.meta.url));
  const { status, stderr } = spawnSync(process.execPath, ['--import', 'tsx', script, root], { encoding: 'utf8' });
  expect(status).toBe(1);
  expect(stderr).toContain('services/feature/src/a.ts: imports @portent/ingest');
});
