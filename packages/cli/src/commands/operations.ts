// The commands that keep a deployment safe and sound.
import { type Command, Option } from 'commander';
import { dataDirOption, limitOption, projectOption, remoteCommand, wholeNumber } from '../flags.ts';

export function register(program: Command): void {
  remoteCommand(program, 'doctor', 'Check what "up" needs, and the Portent that is running if there is one')
    .addOption(projectOption())
    .addOption(dataDirOption())
    .option('--host <address>', 'where "up" will listen; any but loopback needs API keys', '127.0.0.1')
    .option(
      '--sample <rows>',
      'about how many rows of each view to compare with their readings',
      wholeNumber(1, 100_000),
      1000,
    )
    .option('--seed <number>', 'picks the sample (default: another each time)', wholeNumber(0, 2 ** 31 - 1))
    .action(async (flags, command: Command) =>
      (await import('../operations/doctor.ts')).runDoctor(
        flags,
        (flag) => command.getOptionValueSource(flag) === 'cli',
      ),
    );
  program
    .command('backup <file>')
    .description('Write all data to one file, whether or not Portent is running')
    .addOption(dataDirOption())
    .action(async (file, flags) => (await import('../operations/backup.ts')).runBackup(file, flags));
  program
    .command('restore <file>')
    .description('Fill an empty data folder or database from a backup')
    .addOption(dataDirOption())
    .option('--project <file>', "where to write the backup's project, unless that file exists", './portent.yaml')
    .action(async (file, flags) => (await import('../operations/backup.ts')).runRestore(file, flags));

  registerDeadLetters(program.command('dead-letters').description('Deal with messages that could not be used'));
}

function registerDeadLetters(letters: Command): void {
  const load = () => import('../operations/dead-letters.ts');
  remoteCommand(letters, 'list', 'List dead letters, newest first (the default)', true)
    .addOption(limitOption())
    .action(async (flags) => (await load()).listLetters(flags));
  remoteCommand(letters, 'show <id>', 'Show where one came from, why it was refused, and its text')
    .addOption(new Option('--payload', 'print only its text, to correct it').conflicts('json'))
    .action(async (id, flags) => (await load()).showLetter(id, flags));
  remoteCommand(letters, 'replay [id]', "Take a message's readings again")
    .option('--file <file>', 'take this corrected message in its place')
    .addOption(new Option('--all', 'try every one that holds readings, oldest first').conflicts('file'))
    .action(async (id, flags) => (await load()).replayLetters(id, flags));
  remoteCommand(letters, 'discard <id...>', 'Delete dead letters').action(async (ids, flags) =>
    (await load()).discardLetters(ids, flags),
  );
}
