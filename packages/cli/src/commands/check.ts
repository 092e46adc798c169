import type { Command } from 'commander';
import { projectOption } from '../flags.ts';

export function register(program: Command): void {
  program
    .command('check')
    .description('Check a project file and its initial models')
    .addOption(projectOption())
    .action(async (flags) => (await import('../projects/check.ts')).runCheck(flags.project));
}
