import { isBuiltin } from 'node:module';
import { posix } from 'node:path';
import type { WorkspacePackage } from './workspace.ts';

const ROOT = '.';
const CLI = 'packages/cli';
const MAY_IMPORT_SERVICES = [CLI, 'test', 'bench'];
/** The build copies this package's files; no code imports it. */
const USED_BY_THE_BUILD = ['swagger-ui-dist'];

/** One line for each broken rule, starting with the file to change. */
export function violationsIn(packages: WorkspacePackage[]): string[] {
  return packages.flatMap((owner) => [
    ...owner.imports.flatMap(({ file, specifier }) => {
      const problem = specifier.startsWith('.')
        ? relativeImportProblem(packages, owner, file, specifier)
        : bareImportProblem(packages, owner, file, specifier);
      return problem ? [`${file}: imports ${specifier}, but ${problem}`] : [];
    }),
    ...unusedDependencies(owner).map((name) => `${manifestOf(owner)}: declares ${name}, but nothing imports it`),
  ]);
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
  if (isTest(file) && target.startsWith('test/support/')) return undefined;
  if (owner.folder === CLI && target === 'package.json') return undefined;
  return 'a relative path may not leave its package';
}

function bareImportProblem(
  packages: WorkspacePackage[],
  owner: WorkspacePackage,
  file: string,
  specifier: string,
): string | undefined {
  if (specifier.startsWith('node:') || isBuiltin(specifier)) return undefined;
  const name = packageNameOf(specifier);
  if (name === owner.name) return undefined;

  const target = packages.find((candidate) => candidate.name === name);
  // The CLI imports every service, so importing it is importing them.
  const reachesService = target && (isService(target) || target.folder === CLI);
  if (reachesService && !MAY_IMPORT_SERVICES.includes(owner.folder)) {
    return isService(owner) ? 'services never import each other' : 'only the CLI, test/ and bench/ import services';
  }

  // Test tools are declared once, at the root.
  const testTools = isTest(file) ? (packages.find(({ folder }) => folder === ROOT)?.declared ?? []) : [];
  if (owner.declared.includes(name) || testTools.includes(name)) return undefined;
  return `${manifestOf(owner)} does not declare ${name}`;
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
