import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { build } from 'esbuild';

export interface WorkspacePackage {
  name: string;
  /** Relative to the repository, with forward slashes; "." for the root. */
  folder: string;
  declared: string[];
  imports: { file: string; specifier: string }[];
  /** Uses of the wall clock, the environment, the network or the console. */
  impureGlobals: { file: string; name: string }[];
}

interface Manifest {
  name: string;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
}

const SOURCE_FILE = /(?<!\.d)\.[cm]?[jt]sx?$/;
const IMPURE_GLOBAL = /(?<![\w.])(Date\.now|new Date\(\)|process\.env|fetch(?=\()|console(?=\.\w))/g;
const NOT_SOURCE = /^(\..*|node_modules|dist|portent-out)$/;

/** Every folder with a package.json, and the imports of the source files that belong to it. */
export async function readWorkspace(root: string): Promise<WorkspacePackage[]> {
  const packages: WorkspacePackage[] = [];
  async function visit(folder: string, parent?: WorkspacePackage): Promise<void> {
    const owner = parent && !existsSync(join(root, folder, 'package.json')) ? parent : readPackage(root, folder);
    if (owner !== parent) packages.push(owner);
    for (const entry of readdirSync(join(root, folder), { withFileTypes: true })) {
      const path = posix.join(folder, entry.name);
      if (NOT_SOURCE.test(entry.name)) continue;
      if (entry.isDirectory()) await visit(path, owner);
      else if (SOURCE_FILE.test(entry.name)) {
        const { specifiers, code } = await parse(root, path);
        for (const specifier of specifiers) owner.imports.push({ file: path, specifier });
        for (const name of new Set(code.match(IMPURE_GLOBAL))) owner.impureGlobals.push({ file: path, name });
      }
    }
  }
  await visit('.');
  return packages;
}

function readPackage(root: string, folder: string): WorkspacePackage {
  const manifest: Manifest = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
  const declared = { ...manifest.dependencies, ...manifest.devDependencies, ...manifest.optionalDependencies };
  return { name: manifest.name, folder, declared: Object.keys(declared), imports: [], impureGlobals: [] };
}

/** A real parser, so that comments and strings never count as imports. */
async function parse(root: string, file: string): Promise<{ specifiers: string[]; code: string }> {
  // A type crosses a boundary as much as a value does, but esbuild drops type-only statements unread.
  const contents = readFileSync(join(root, file), 'utf8').replace(/^(import|export) type (?=[{*]|\w+ from)/gm, '$1 ');
  const specifiers = new Set<string>();
  const { outputFiles } = await build({
    // Local `export type { T }` lines now name no value, so they go.
    stdin: {
      contents: contents.replace(/^export \{[^}]*\};/gm, ''),
      sourcefile: file,
      loader: file.endsWith('x') ? 'tsx' : 'ts',
    },
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
    bundle: true,
    format: 'esm',
    platform: 'node',
    treeShaking: false,
    write: false,
    logLevel: 'silent',
    plugins: [
      {
        name: 'list-imports',
        setup: (hooks) =>
          hooks.onResolve({ filter: /./ }, ({ path }) => {
            specifiers.add(path);
            return { external: true };
          }),
      },
    ],
  });
  return { specifiers: [...specifiers].sort(), code: outputFiles[0].text };
}
