import { Command } from '@commander-js/extra-typings';
import manifest from '../../../package.json' with { type: 'json' };
import type { Parent } from './flags.ts';

/** By their heading in the help, the functions that add commands. */
export type CommandGroups = Record<string, ((program: Parent) => void)[]>;

export function programOf(groups: CommandGroups): Parent {
  const program = new Command('portent')
    .description('Watches a fleet of machines and says which one is about to fail.')
    .version(manifest.version)
    .exitOverride();
  for (const [heading, commands] of Object.entries(groups)) {
    program.commandsGroup(heading);
    for (const add of commands) add(program);
  }
  guide(program, 'portent');
  return program;
}

/** After a mistake in usage, points to the command's help. */
function guide(command: Parent, usage: string): void {
  command.showHelpAfterError(`See "${usage} --help".`);
  for (const child of command.commands) guide(child, `${usage} ${child.name()}`);
}
