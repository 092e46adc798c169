import { readFile } from 'node:fs/promises';
import type { Plugin } from 'esbuild';

/** Loads `./file?raw` as text, as Vite does for the tests. */
export const rawImports: Plugin = {
  name: 'raw-imports',
  setup(build) {
    build.onLoad({ filter: /./ }, async ({ path, suffix }) =>
      suffix === '?raw' ? { contents: await readFile(path), loader: 'text' } : undefined,
    );
  },
};
