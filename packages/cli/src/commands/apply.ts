import { type Command, Option } from 'commander';
import { jsonOption, projectOption, urlOption, wholeNumber } from '../flags.ts';

export function register(program: Command): void {
  const load = () => import('../projects/apply.ts');
  program
    .command('apply')
    .description('Show how a project file differs from the running one, and put it in force with no restart')
    .addOption(projectOption())
    .addOption(urlOption())
    .addOption(jsonOption())
    .option('--dry-run', 'only show the difference')
    .option('-y, --yes', 'do not ask first, which it does on a terminal')
    .option('--force', 'apply it even if it breaks a released model; needs --reason')
    .option('--reason <text>', 'why, kept with the revision')
    .addOption(
      new Option('--revision <number>', 'apply an earlier revision again, in place of a file')
        .argParser(wholeNumber(1, 2_000_000_000))
        .conflicts('project'),
    )
    .addOption(
      new Option('--list', 'list the revisions').conflicts(['project', 'dryRun', 'yes', 'force', 'reason', 'revision']),
    )
    .action(async (flags) => (flags.list ? (await load()).listRevisions(flags) : (await load()).runApply(flags)));
}
