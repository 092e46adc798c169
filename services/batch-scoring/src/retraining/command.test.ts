import { expect, test } from 'vitest';
import { runCommand } from './command.ts';

test('no command runs unless the operator has named a folder, and none from outside it', async () => {
  const run = (folder) => runCommand(folder, ['true'], {}, { signal: new AbortController().signal });
  await expect(run(undefined)).rejects.toThrow('may not run. Set PORTENT_RETRAIN_COMMANDS');
  await expect(run(import.meta.dirname)).rejects.toThrow('could not start (ENOENT)');
});
