import type { Command } from 'commander';
import { remoteCommand } from '../flags.ts';

export function register(program: Command): void {
  const entities = program.command('entities').description('Take machines out of service');
  remoteCommand(entities, 'retire <entity> <id...>', 'Retire entities: their alerts close, and their data stays')
    .addHelpText(
      'after',
      '\n<entity> is their kind, as the project names it.\n  portent entities retire device d-17 d-18',
    )
    .action(async (entity, ids, flags) => (await import('../readings/entities.ts')).retireEntities(entity, ids, flags));
}
