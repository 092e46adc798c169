import { readFileSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build, type Plugin } from 'esbuild';

interface Contracts {
  ROUTES: Record<string, { service: string; method: string; path: string; roles: string[] }>;
  STATUS_OF_ERROR: unknown;
  ARRIVAL_TIME: string;
}

/** A browser needs the routes' addresses and roles alone. Their schemas would double the script, and take long to build on each load. */
const contractsWithoutSchemas = (root: string): Plugin => ({
  name: 'contracts-without-schemas',
  async setup({ onResolve, onLoad }) {
    // By path: npm, which installs the root's dependencies from git, does not know "workspace:".
    const contracts = pathToFileURL(join(root, 'contracts/src/index.ts')).href;
    const { ROUTES, STATUS_OF_ERROR, ARRIVAL_TIME }: Contracts = await import(contracts);
    const addresses = Object.entries(ROUTES).map(([name, { service, method, path, roles }]) => [
      name,
      { service, method, path, roles },
    ]);
    const contents = JSON.stringify({ ROUTES: Object.fromEntries(addresses), STATUS_OF_ERROR, ARRIVAL_TIME });
    onResolve({ filter: /^@portent\/contracts$/ }, ({ path }) => ({ path, namespace: 'addresses' }));
    onLoad({ filter: /./, namespace: 'addresses' }, () => ({ contents, loader: 'json' }));
  },
});

/** The console's files by name, and the sources that went into them. */
export async function bundleConsole(
  root: string,
): Promise<{ files: Map<string, Uint8Array | string>; inputs: string[] }> {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: { console: 'packages/console/src/main.tsx', icon: 'packages/console/src/icon.svg' },
    entryNames: '[name]-[hash]',
    outdir: 'dist/console',
    loader: { '.svg': 'copy' },
    plugins: [contractsWithoutSchemas(root)],
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome123', 'firefox120', 'safari17.5'],
    // The licences are gathered in one file.
    legalComments: 'none',
    metafile: true,
    write: false,
  });
  const files = new Map<string, Uint8Array | string>(
    outputFiles.map(({ path, contents }) => [basename(path), contents]),
  );
  let page = readFileSync(join(root, 'packages/console/src/index.html'), 'utf8');
  for (const name of files.keys())
    page = page.replace(`/assets/${name.split('-')[0]}${extname(name)}`, `/assets/${name}`);
  return { files: files.set('index.html', page), inputs: Object.keys(metafile.inputs) };
}
