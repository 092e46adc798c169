// Installs the last commit as a user would, from a tarball and from a git URL, and runs the demo in each.
// It packs in a clone, so uncommitted changes are not tested and this checkout is left alone.
// `--npm 10` does the same with that version of npm.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';

interface Packed {
  filename: string;
  size: number;
  files: { path: string }[];
}

const STEP_TIMEOUT_MS = 10 * 60_000;
const MAX_OUTPUT_BYTES = 64 * 2 ** 20;
const EXPECTED_IN_DEMO = {
  'a rule alert': /compressor_overload|vibration_spike|pressure_loss|cooling_loss/,
  'the ONNX model': /isolation_forest/,
};
const DASHBOARD = `import { type Alert, Client, ROUTES } from 'portent/client';
const client = new Client('http://localhost');
export const alerts = async (): Promise<Alert[]> => (await client.call(ROUTES.listAlerts)).items;
// @ts-expect-error
export const wrong = async (): Promise<number> => (await client.call(ROUTES.listAlerts)).items[0].title;
console.log(client.urlOf(ROUTES.getAlert, { id: 'a/b' }).href);
`;

const { values: options } = parseArgs({ options: { npm: { type: 'string' } } });
const root = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'portent-package-'));
const env = userEnvironment();

try {
  if (options.npm) useNpm(options.npm);
  console.log(`npm ${run(scratch, 'npm', '--version').trim()}`);
  const clone = join(scratch, 'clone');
  run(scratch, 'git', 'clone', '--quiet', root, clone);
  checkInstall('tarball', pack(clone));
  if (process.env.PORTENT_TEST_LONG) checkInstall('git', `git+${pathToFileURL(clone)}`);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}

/** The environment without what `npm run` and Portent's own settings add to it. */
function userEnvironment(): NodeJS.ProcessEnv {
  const added =
    /^(npm_(?!config_)|npm_config_(local_prefix|user_agent)$|PORTENT_|KAFKA_BROKERS$|DATABASE_URL$|NODE_PATH$)/;
  const kept = Object.entries(process.env).filter(([name]) => !added.test(name));
  const path = (process.env.PATH ?? '').split(delimiter).filter((folder) => !folder.startsWith(root));
  return { ...Object.fromEntries(kept), PATH: path.join(delimiter) };
}

function useNpm(version: string): void {
  const folder = emptyFolder('npm');
  run(folder, 'npm', 'install', '--prefix', folder, `npm@${version}`);
  env.PATH = `${join(folder, 'node_modules', '.bin')}${delimiter}${env.PATH}`;
}

function pack(clone: string): string {
  const [packed]: [Packed] = JSON.parse(run(clone, 'npm', 'pack', '--json'));
  const stray = packed.files.find(({ path }) => path.endsWith('.map'));
  if (stray) throw new Error(`The tarball holds a source map: ${stray.path}`);
  console.log(`packed ${packed.files.length} files into ${Math.round(packed.size / 1e6)} MB`);
  return join(clone, packed.filename);
}

function checkInstall(kind: string, specifier: string): void {
  const folder = emptyFolder(kind);
  run(folder, 'npm', 'install', specifier);
  // npm installs into the nearest package above an empty folder, and npx fetches what it does not find.
  if (!readFileSync(join(folder, 'package.json'), 'utf8').includes('"portent"')) {
    throw new Error(`The ${kind} install did not add portent to ${folder}`);
  }
  const output = run(folder, 'npx', 'portent', 'demo', '--once');
  for (const [what, pattern] of Object.entries(EXPECTED_IN_DEMO)) {
    if (!pattern.test(output)) throw new Error(`The ${kind} install's demo did not show ${what}:\n${output}`);
  }
  checkClient(folder);
  console.log(`${kind} install: the demo and the client ran`);
}

function checkClient(folder: string): void {
  writeFileSync(join(folder, 'dashboard.mts'), DASHBOARD);
  const compiler = join(root, 'node_modules/typescript/bin/tsc');
  run(folder, process.execPath, compiler, '--strict', '--module', 'nodenext', '--target', 'es2023', 'dashboard.mts');
  const url = run(folder, process.execPath, 'dashboard.mjs').trim();
  if (url !== 'http://localhost/api/v1/alerts/a%2Fb') throw new Error(`The client gave the address ${url}`);
}

function emptyFolder(name: string): string {
  const folder = join(scratch, name);
  mkdirSync(folder);
  return folder;
}

/** Gives the command's standard output, and throws with all its output if it fails. */
function run(cwd: string, command: string, ...args: string[]): string {
  const { status, signal, error, stdout, stderr } = spawnSync(command, args, {
    cwd,
    env,
    encoding: 'utf8',
    timeout: STEP_TIMEOUT_MS,
    maxBuffer: MAX_OUTPUT_BYTES,
  });
  if (status === 0) return stdout;
  const reason = error?.message ?? signal ?? `exit status ${status}`;
  throw new Error(`"${command} ${args.join(' ')}" failed (${reason}):\n${stdout ?? ''}${stderr ?? ''}`);
}
