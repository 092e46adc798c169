import type { Command } from 'commander';
import { addReadFlags, type ReadFlags, readOptions } from '../read-flags.ts';

export function register(program: Command): void {
  const command = program
    .command('init')
    .description('Write a commented project: for a sensor file, or else a small starter')
    .argument('[file]', 'a sensor export to take the stream from')
    .option('--project <file>', 'the project file to write', './portent.yaml')
    .option('--force', 'overwrite the project file if it exists');
  addReadFlags(command).action(
    async (path: string | undefined, flags: ReadFlags & { project: string; force?: boolean }) => {
      const { runInit } = await import('../offline/init.ts');
      await runInit(path, { projectPath: flags.project, force: flags.force ?? false, read: readOptions(flags) });
    },
  );
}
