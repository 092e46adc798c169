import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { eventually, scratchFolder } from '../support/portent.ts';
import { freePorts } from '../support/ports.ts';
import { PYTHON, PYTHON_ENVIRONMENT } from '../support/python.ts';

/** A real MLflow server on loopback, which holds the versions of register_models.py. */
export async function startMlflow() {
  const [cwd, [port]] = [scratchFolder(), await freePorts(1)];
  const url = `http://127.0.0.1:${port}`;
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('MLFLOW_'));
  const env = { ...Object.fromEntries(inherited), ...PYTHON_ENVIRONMENT, MLFLOW_SERVER_ENABLE_JOB_EXECUTION: 'false' };
  const options = `--host 127.0.0.1 --port ${port} --workers 1 --backend-store-uri sqlite:///mlflow.db`.split(' ');
  // In a process group of its own, so that its web server ends with it.
  const child = spawn(PYTHON as string, ['-m', 'mlflow', 'server', ...options], {
    cwd,
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  const closed = once(child, 'close');
  async function stop() {
    if (child.exitCode === null) process.kill(-(child.pid as number), 'SIGKILL');
    await closed;
  }

  try {
    await eventually('MLflow to start', async () => {
      if (child.exitCode !== null) throw new Error(`MLflow exited:\n${log}`);
      return (await fetch(`${url}/health`).catch(() => undefined))?.ok;
    });
    const script = fileURLToPath(new URL('register_models.py', import.meta.url));
    const { stdout } = await promisify(execFile)(PYTHON as string, [script], {
      cwd,
      env: { ...env, MLFLOW_TRACKING_URI: url },
    });
    return { url, stop, examples: JSON.parse(stdout.trim().split('\n').at(-1) as string) };
  } catch (error) {
    await stop();
    throw error;
  }
}
