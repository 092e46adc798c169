// As an ordinary dependency, onnxruntime-node would run an install script that downloads CUDA libraries from outside
// the npm registry. So its JavaScript is bundled, and the CPU binaries that it already holds go to dist/onnxruntime/.
import { copyFileSync, cpSync, existsSync, linkSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Plugin } from 'esbuild';

const BINARIES = 'bin/napi-v6';
const VENDORED = 'onnxruntime';
const BINDING_REQUIRE = /require\(`\.\.\/bin\/napi-v6\/([^`]+)`\)/;

/** Points the package's one native `require` at the vendored binaries. */
export const vendoredBinding: Plugin = {
  name: 'vendored-onnx-binding',
  setup(build) {
    build.onLoad({ filter: /onnxruntime-node[\\/]dist[\\/]binding\.js$/ }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      if (!BINDING_REQUIRE.test(source)) throw new Error(`${path} no longer loads its binding from ${BINARIES}`);
      // `require.resolve` keeps esbuild from treating the template as a glob of files to bundle.
      return { contents: source.replace(BINDING_REQUIRE, `require(require.resolve(\`./${VENDORED}/$1\`))`) };
    });
  },
};

/** For a checkout: this machine's binaries, hard-linked where the file system allows. */
export function linkLocalBinaries(packageFolder: string, dist: string): void {
  const from = join(packageFolder, BINARIES, process.platform, process.arch);
  if (!existsSync(from)) {
    console.error(`ONNX Runtime has no binaries for ${process.platform} ${process.arch}: ONNX models will not run.`);
    return;
  }
  const to = join(dist, VENDORED, process.platform, process.arch);
  mkdirSync(to, { recursive: true });
  for (const name of readdirSync(from)) {
    try {
      linkSync(join(from, name), join(to, name));
    } catch {
      copyFileSync(join(from, name), join(to, name));
    }
  }
}

/** For the package: real copies, because tar stores a second link to one file as an entry that npm does not unpack. */
export function copyAllBinaries(packageFolder: string, dist: string): void {
  cpSync(join(packageFolder, BINARIES), join(dist, VENDORED), { recursive: true });
}
