import type { Command } from 'commander';
import { urlOption } from '../flags.ts';
import { addReadFlags, readOptions } from '../read-flags.ts';

export function register(program: Command): void {
  const command = program
    .command('send')
    .description('Send files in time order, to every stream whose columns they have')
    .argument('<file...>', 'sensor exports')
    .addOption(urlOption())
    .option('--stream <name>', 'send to this stream only')
    .option('--history', 'as history: it counts as on time, raises no alert, and leaves the live clock alone');
  addReadFlags(command).action(async (paths, flags) =>
    (await import('../readings/send.ts')).runSend(paths, flags, readOptions(flags)),
  );
}
