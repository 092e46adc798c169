import { isBuiltin } from 'node:module';
import { posix } from 'node:path';
import { cyclesIn } from './cycles.ts';
import { LAYERS, layerOf, PURE_BUILTINS } from './layers.ts';
import type { WorkspacePackage } from './workspace.ts';

const ROOT = '.';
/** These read the release's version from the root's package.json. */
const MAY_READ_VERSION = ['packages/cli', 'packages/server'];
const MAY_IMPORT_SERVICES = ['packages/server', 'test', 'bench'];
/** The build copies this package's files; no code imports it. */
const USED_BY_THE_BUILD = ['swagger-ui-dist'];

/** One line for each broken rule, starting with the file to change. */
export function violationsIn(packages: WorkspacePackage[]): string[] {
  return [...packages.flatMap((owner) => violationsOf(packages, owner)), ...importCycles(packages)];
}

function violationsOf(packages: WorkspacePackage[], owner: WorkspacePackage): string[] {
  const layer = layerOf(owner.folder);
  if (!layer) return [`${manifestOf(owner)}: is in no layer. Move it, or add it to scripts/boundaries/layers.ts`];
  const imports = owner.imports.flatMap(({ file, specifier }) => {
    const problem = specifier.startsWith('.')
      ? relativeImportProblem(packages, owner, file, specifier)
      : bareImportProblem(packages, owner, file, specifier);
    return problem ? [`${file}: imports ${specifier}, but ${problem}`] : [];
  });
  const globals = owner.impureGlobals
    .filter(({ file }) => layer.isPure && !isTest(file))
    .map(
      ({ file, name }) => `${file}: uses ${name}, but the ${layer.name} layer is pure. Take the value as an argument`,
    );
  const unused = unusedDependencies(owner).map(
    (name) => `${manifestOf(owner)}: declares ${name}, but nothing imports it`,
  );
  return [...imports, ...globals, ...unused];
}

/** Among the files of a package, and among packages. An import of types counts like any other. */
function importCycles(packages: WorkspacePackage[]): string[] {
  const edges = new Map<string, string[]>();
  const addEdge = (from: string, to: string) => edges.set(from, [...new Set([...(edges.get(from) ?? []), to])]);
  for (const owner of packages) {
    for (const { file, specifier } of owner.imports) {
      const target = packages.find(({ name }) => name === packageNameOf(specifier));
      if (specifier.startsWith('.')) addEdge(file, posix.join(posix.dirname(file), specifier));
      else if (target && target !== owner && !isTest(file)) addEdge(manifestOf(owner), manifestOf(target));
    }
  }
  return cyclesIn(edges).map(([first, ...rest]) => `${first}: is in an import cycle, through ${rest.join(' → ')}`);
}

function relativeImportProblem(
  packages: WorkspacePackage[],
  owner: WorkspacePackage,
  file: string,
  specifier: string,
): string | undefined {
  const target = posix.join(posix.dirname(file), specifier);
  // A package is listed after the one around it, so the last match is the innermost.
  const targetFolder = packages.findLast(({ folder }) => `${target}/`.startsWith(`${folder}/`))?.folder ?? ROOT;
  if (targetFolder === owner.folder) return undefined;
  if ((isTest(file) || file === 'vitest.config.ts') && target.startsWith('test/support/')) return undefined;
  if (MAY_READ_VERSION.includes(owner.folder) && target === 'package.json') return undefined;
  return 'a relative path may not leave its package';
}

function bareImportProblem(
  packages: WorkspacePackage[],
  owner: WorkspacePackage,
  file: string,
  specifier: string,
): string | undefined {
  if (specifier.startsWith('node:') || isBuiltin(specifier)) {
    const layer = layerOf(owner.folder);
    const isRefused = layer?.isPure && !isTest(file) && !PURE_BUILTINS.includes(specifier);
    return isRefused ? `the ${layer.name} layer does no I/O` : undefined;
  }
  const name = packageNameOf(specifier);
  if (name === owner.name) return undefined;

  const target = packages.find((candidate) => candidate.name === name);
  const problem = target && layerProblem(owner, target);
  if (problem) return problem;

  // Test tools are declared once, at the root.
  const testTools = isTest(file) ? (packages.find(({ folder }) => folder === ROOT)?.declared ?? []) : [];
  if (owner.declared.includes(name) || testTools.includes(name)) return undefined;
  return `${manifestOf(owner)} does not declare ${name}`;
}

function layerProblem(owner: WorkspacePackage, target: WorkspacePackage): string | undefined {
  if (isService(target) && !MAY_IMPORT_SERVICES.includes(owner.folder))
    return isService(owner)
      ? 'services never import each other'
      : 'only packages/server, test/ and bench/ import services';
  const [from, to] = [layerOf(owner.folder), layerOf(target.folder)];
  if (!from || !to) return undefined;
  if (from === to && from.isIsolated) return `${from.name} do not import each other`;
  return LAYERS.indexOf(to) > LAYERS.indexOf(from) ? `the layer "${to.name}" is above "${from.name}"` : undefined;
}

function unusedDependencies(owner: WorkspacePackage): string[] {
  // The root's dependencies are commands, and binaries that are looked up at run time.
  if (owner.folder === ROOT) return [];
  const used = new Set([...owner.imports.map(({ specifier }) => packageNameOf(specifier)), ...USED_BY_THE_BUILD]);
  return owner.declared.filter((name) => !used.has(name.replace(/^@types\//, '')));
}

function packageNameOf(specifier: string): string {
  return specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
}

function manifestOf({ folder }: WorkspacePackage): string {
  return posix.join(folder, 'package.json');
}

function isService({ folder }: WorkspacePackage): boolean {
  return folder.startsWith('services/');
}

function isTest(file: string): boolean {
  return file.startsWith('test/') || /\.test\.tsx?$/.test(file);
}
