import type { Command } from 'commander';
import { collect, durationText, limitOption, remoteCommand, wholeNumber } from '../flags.ts';

export function register(program: Command): void {
  const load = () => import('../operations/keys.ts');
  const keys = program.command('keys').description('Make, list and revoke API keys');
  remoteCommand(keys, 'list', 'List the active keys (the default)', true)
    .option('--ended', 'also revoked and expired ones')
    .action(async (flags) => (await load()).listKeys(flags));
  remoteCommand(keys, 'create <name>', 'Make a key for a person or a program, and print it once')
    .requiredOption('--role <role>', 'ingest, viewer, operator, publisher or admin; repeat it for several', collect)
    .option('--for <duration>', 'how long it lasts, such as 90d (default: until it is revoked)', durationText)
    .option('--rate <requests>', 'the most requests in a second (default: 10000)', wholeNumber(1, 1_000_000))
    .action(async (name, flags) => (await load()).createKey(name, flags));
  remoteCommand(keys, 'revoke <name-or-id>', 'End a key now').action(async (key, flags) =>
    (await load()).revokeKey(key, flags),
  );

  remoteCommand(program, 'audit', 'List who changed what, and refused requests')
    .option('--key <name-or-id>', 'only those of this key')
    .option('--path <text>', 'only those whose path holds this, such as the name of a model')
    .option('--refused', 'only those refused for their key or role')
    .option('--from <time>', 'from this time on, in UTC unless it has an offset')
    .option('--to <time>', 'before this time')
    .addOption(limitOption())
    .action(async (flags) => (await import('../operations/audit.ts')).listAudit(flags));
}
