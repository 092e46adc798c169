// Asks a program to do what the tests need of it. Its name on the PATH says too little: it may be a stub, an old
// version, or a build without some feature.
import { type SpawnSyncOptions, spawnSync } from 'node:child_process';

const PROBE_TIMEOUT_MS = 60_000;

/** All that the command prints, whatever its exit status. Empty if it cannot be started. */
export function outputOf([name, ...args]: string[], options: SpawnSyncOptions = {}): string {
  const { stdout, stderr } = spawnSync(name, args, { timeout: PROBE_TIMEOUT_MS, ...options });
  return `${stdout ?? ''}${stderr ?? ''}`;
}
