import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { build } from 'esbuild';

const ENTRY = 'packages/client/src/public.ts';

/** `portent/client`: one module for browsers and Node, and its types. Both take zod from the user's installation. */
export async function buildClient(root: string, folder: string): Promise<void> {
  await build({
    absWorkingDir: root,
    entryPoints: [ENTRY],
    outfile: join(folder, 'index.js'),
    bundle: true,
    format: 'esm',
    target: 'es2023',
    external: ['zod'],
  });
  const types = join(folder, 'types');
  const compiler = join(root, 'node_modules/typescript/bin/tsc');
  execFileSync(process.execPath, [compiler, '-p', 'packages/client/tsconfig.types.json', '--outDir', types], {
    cwd: root,
    stdio: ['ignore', process.stderr, process.stderr],
  });
  for (const name of readdirSync(types, { recursive: true, encoding: 'utf8' })) {
    if (name.endsWith('.d.ts')) pointImportsInward(types, join(types, name));
  }
}

/** The workspace's packages are not published, so each import of one becomes a path to its declarations. */
function pointImportsInward(types: string, file: string): void {
  const text = readFileSync(file, 'utf8')
    .replace(/(?<=['"])@portent\/([\w-]+)(?=['"])/g, (_, name) => {
      const entry = join(types, name === 'contracts' ? name : `packages/base/${name}`, 'src/index.ts');
      return `./${relative(dirname(file), entry).replaceAll(sep, '/')}`;
    })
    .replace(/(?<=['"]\.[\w./-]+)\.ts(?=['"])/g, '.js');
  writeFileSync(file, text);
}
