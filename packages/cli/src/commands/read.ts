import type { Command } from 'commander';
import { addReadFlags, type ReadFlags, readOptions } from '../read-flags.ts';

export function register(program: Command): void {
  const command = program
    .command('read')
    .description('Show how a sensor file is understood')
    .argument('<file>', 'a sensor export')
    .option('--json', 'print every reading as a line of {entity_id, time, values}');
  addReadFlags(command).action(async (path: string, flags: ReadFlags & { json?: boolean }) => {
    const { runRead } = await import('../offline/read.ts');
    await runRead(path, { json: flags.json ?? false, read: readOptions(flags) });
  });
}
