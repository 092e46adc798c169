// Finds or makes the Python that fits a model. The kit always comes from this installation, so the two cannot disagree.
import { execFile } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { PortentError } from '@portent/errors';
import { isConfirmed, type Progress } from '@portent/terminal';
import { shellWord } from '../init/init.ts';

/** The built code lies in `dist`, beside `packages`. */
export const KIT = fileURLToPath(new URL('../packages/python', import.meta.url));
const CANDIDATES = ['python3', 'python', 'python3.14', 'python3.13', 'python3.12', 'python3.11'];
const MODULES = ['numpy', 'onnx', 'onnxruntime', 'pandas', 'sklearn', 'skl2onnx'];
const PROBE = `import sys, importlib.util as u
print(" ".join(m for m in sys.argv[1:] if not u.find_spec(m)) if sys.version_info >= (3, 11) else "old")`;
const SHOWN_LINES = 5;
const run = promisify(execFile);

/** `mayInstall` is the user's agreement to a private environment. Without it, the user is asked. */
export async function findPython(mayInstall: boolean, progress: Progress): Promise<string> {
  const named = process.env.PORTENT_PYTHON;
  if (named) return checkNamed(/[/\\]/.test(named) ? resolve(named) : named);

  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'portent', 'python');
  const python = join(folder, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
  const [marker, requirements] = [join(folder, 'installed.toml'), readFileSync(join(KIT, 'pyproject.toml'), 'utf8')];
  if (existsSync(marker) && readFileSync(marker, 'utf8') === requirements && (await lacks(python, MODULES)) === '')
    return python;

  const base = await basePython();
  const offer = `Training needs scikit-learn. Portent can install it with pip, in a private environment in ${folder}.`;
  if (!mayInstall && !(process.stdin.isTTY && process.stderr.isTTY && (await isConfirmed(`${offer} Do that?`))))
    throw new PortentError(
      'invalid',
      `${offer} Pass --yes to agree, or set PORTENT_PYTHON to a Python that has the kit.`,
    );
  progress.note(`Installing scikit-learn and ONNX in ${folder}. This is done once.`);
  try {
    await run(base, ['-m', 'venv', '--clear', folder]);
    await run(python, ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', KIT]);
  } catch (error) {
    const said = lastLines(String((error as { stderr?: string }).stderr || error));
    throw new PortentError(
      'failed',
      `The installation failed. Try again, or set PORTENT_PYTHON to a Python that has the kit.\n${said}`,
    );
  }
  writeFileSync(marker, requirements);
  return python;
}

export function lastLines(output: string): string {
  return output.trim().split('\n').slice(-SHOWN_LINES).join('\n');
}

async function checkNamed(python: string): Promise<string> {
  const missing = await lacks(python, MODULES);
  if (missing === '') return python;
  const fix = 'Name Python 3.11 or later, or unset it to let Portent make an environment.';
  if (missing === undefined)
    throw new PortentError('invalid', `PORTENT_PYTHON is ${python}, which does not run as Python. ${fix}`);
  if (missing === 'old') throw new PortentError('invalid', `PORTENT_PYTHON is ${python}, which is too old. ${fix}`);
  const install = [python, '-m', 'pip', 'install', KIT].map(shellWord).join(' ');
  throw new PortentError(
    'invalid',
    `The Python of PORTENT_PYTHON lacks ${missing.replaceAll(' ', ', ')}. Install the kit: ${install}`,
  );
}

async function basePython(): Promise<string> {
  for (const candidate of CANDIDATES) if ((await lacks(candidate, ['ensurepip'])) === '') return candidate;
  throw new PortentError(
    'invalid',
    'Training needs Python 3.11 or later with its venv module, and none was found. Install it, on Debian or Ubuntu with ' +
      '"apt install python3-venv", or name one in PORTENT_PYTHON. Serving the model needs no Python.',
  );
}

/** The modules that a Python lacks, or "old". Undefined if it does not run. */
async function lacks(python: string, modules: string[]): Promise<string | undefined> {
  const answer = await run(python, ['-c', PROBE, ...modules]).catch(() => undefined);
  return answer?.stdout.trim();
}
