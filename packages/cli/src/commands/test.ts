import type { Command } from 'commander';
import { projectOption } from '../flags.ts';

export function register(program: Command): void {
  program
    .command('test')
    .description("Run the tests of a project's rules on a virtual clock")
    .argument('[file...]', 'test files (default: each *.test.yaml beside the project file)')
    .addOption(projectOption())
    .action(async (paths, flags) => (await import('../offline/rule-tests.ts')).runRuleTests(paths, flags.project));
}
