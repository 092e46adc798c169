import { execFile } from 'node:child_process';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT } from './portent.ts';

/** The Python of an environment with the packages that .ci/run installs. Suites that need it skip when it is not set. */
export const PYTHON = process.env.PORTENT_TEST_PYTHON;

/** Keeps Python's packages from reporting usage, and from writing into the repository. */
export const PYTHON_ENVIRONMENT = {
  ORT_DISABLE_TELEMETRY: '1',
  MLFLOW_DISABLE_TELEMETRY: 'true',
  DO_NOT_TRACK: 'true',
  // Without a cache, each start would compile pandas and scikit-learn again.
  PYTHONDONTWRITEBYTECODE: '',
  PYTHONPYCACHEPREFIX: join(tmpdir(), 'python-cache'),
};

export function python(args: string[], environment = {}, cwd = ROOT) {
  const env = { ...process.env, ...PYTHON_ENVIRONMENT, OMP_NUM_THREADS: '1', ...environment };
  return promisify(execFile)(String(PYTHON), args, { cwd, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
}
