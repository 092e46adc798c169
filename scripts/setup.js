// Installs and builds a checkout, doing only what is out of date. It runs before anything is installed, so it is plain
// JavaScript without dependencies. All output goes to standard error: `npm pack --json` owns standard output.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const PNPM = 'pnpm@10.34.9';
const STANDARD_ERROR = 2;
const BUILD_INPUTS = [
  'package.json',
  'pnpm-lock.yaml',
  'tsconfig.base.json',
  'scripts',
  'contracts',
  'packages',
  'services',
];
/** npm hands its flags to scripts as variables. These would change what the nested npx and pnpm do. */
const OUTER_NPM_FLAGS =
  /^npm_config_(call|dev|dry.run|force|global|include|json|location|omit|only|package|production|workspaces?)$/i;

const root = fileURLToPath(new URL('..', import.meta.url));
const forPackage = process.argv.includes('--package');

install();
build();

function install() {
  const modules = join(root, 'node_modules');
  // npm installs the root's dependencies before it runs `prepare`, and pnpm cannot build on that layout.
  if (existsSync(join(modules, '.package-lock.json'))) rmSync(modules, { recursive: true, force: true });

  const wanted = readFileSync(join(root, 'pnpm-lock.yaml'), 'utf8');
  const stamp = join(modules, '.installed-lock.yaml');
  // pnpm's own record covers an install that a developer ran by hand.
  if (holds(stamp, wanted) || holds(join(modules, '.pnpm', 'lock.yaml'), wanted)) return;

  console.error('Installing dependencies...');
  rmSync(stamp, { force: true });
  const flags = ['--frozen-lockfile', '--prod=false', '--config.confirmModulesPurge=false', '--reporter=append-only'];
  // On Windows npx is a batch file, which needs a shell.
  run('install', 'npx', ['--yes', PNPM, 'install', ...flags], process.platform === 'win32');
  writeFileSync(stamp, wanted);
}

function build() {
  const stamp = join(root, 'dist', '.built-from');
  const wanted = `${forPackage ? 'package' : 'checkout'} ${hashOfSources()}\n`;
  if (holds(stamp, wanted)) return;

  console.error('Building...');
  run('build', process.execPath, ['--import', 'tsx', 'scripts/build.ts', ...(forPackage ? ['--package'] : [])], false);
  writeFileSync(stamp, wanted);
}

function hashOfSources() {
  const hash = createHash('sha256').update(`${process.platform} ${process.arch}`);
  for (const file of BUILD_INPUTS.flatMap((name) => sourcesAt(join(root, name))).sort()) {
    hash.update(`\0${relative(root, file)}\0`).update(readFileSync(file));
  }
  return hash.digest('hex');
}

/**
 * @param {string} path a file or a folder
 * @returns {string[]}
 */
function sourcesAt(path) {
  if (/\.(json|yaml)$/.test(path)) return [path];
  return readdirSync(path, { withFileTypes: true }).flatMap((entry) => {
    if (entry.name === 'node_modules' || entry.name.startsWith('.') || entry.name.endsWith('.test.ts')) return [];
    return entry.isDirectory() ? sourcesAt(join(path, entry.name)) : [join(path, entry.name)];
  });
}

/**
 * @param {string} file
 * @param {string} text
 */
function holds(file, text) {
  return existsSync(file) && readFileSync(file, 'utf8') === text;
}

/**
 * @param {string} step
 * @param {string} command
 * @param {string[]} args
 * @param {boolean} shell
 */
function run(step, command, args, shell) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OUTER_NPM_FLAGS.test(name)));
  const result = spawnSync(command, args, { cwd: root, env, shell, stdio: ['ignore', STANDARD_ERROR, STANDARD_ERROR] });
  if (result.status === 0) return;
  console.error(`The ${step} failed${result.error ? `: ${result.error.message}` : '; see above.'}`);
  process.exit(1);
}
