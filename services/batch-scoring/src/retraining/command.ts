// A message from here is shown to users, so none holds a command's output.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { codeOf, PortentError, quote } from '@portent/errors';
import type { Log } from '@portent/runtime';

const LOGGED_OUTPUT = 4000;
/** The rest of Portent's environment, such as the database's password, is none of a trainer's business. */
const INHERITED = ['PATH', 'HOME', 'LANG', 'TZ', 'TMPDIR'];

/** Runs a program of the operator's folder, without a shell. Whatever it started ends with it. */
export async function runCommand(
  folder: string | undefined,
  [program, ...args]: string[],
  variables: Record<string, string | undefined>,
  { signal, log }: { signal: AbortSignal; log: Log },
): Promise<void> {
  if (!folder) {
    const fix = 'Set PORTENT_RETRAIN_COMMANDS, where batch-scoring runs, to the folder that holds it.';
    throw new PortentError('forbidden', `The command ${quote(program)} may not run. ${fix}`);
  }
  const env = { ...Object.fromEntries(INHERITED.map((name) => [name, process.env[name]])), ...variables };
  const child = spawn(resolve(folder, program), args, {
    cwd: folder,
    env,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      output = (output + text).slice(-LOGGED_OUTPUT);
    });
  }
  function killGroup(): void {
    try {
      if (child.pid) process.kill(-child.pid, 'SIGKILL');
    } catch {
      // All its processes have already ended.
    }
  }
  signal.addEventListener('abort', killGroup);
  if (signal.aborted) killGroup();
  const [status, killedBy] = await once(child, 'exit')
    .catch((error) => {
      const fix = 'It must be an executable file in PORTENT_RETRAIN_COMMANDS.';
      throw new PortentError('failed', `The command ${quote(program)} could not start (${codeOf(error)}). ${fix}`);
    })
    .finally(() => signal.removeEventListener('abort', killGroup));
  killGroup();
  if (status === 0) return;
  log.error({ command: program, output }, 'a retraining command failed');
  throw new PortentError(
    'failed',
    `The command ${quote(program)} ended with ${killedBy ?? `status ${status}`}. The end of its output is in the log.`,
  );
}
