import { Command } from 'commander';
import manifest from '../../../package.json' with { type: 'json' };
import * as access from './commands/access.ts';
import * as alerts from './commands/alerts.ts';
import * as apply from './commands/apply.ts';
import * as backtest from './commands/backtest.ts';
import * as check from './commands/check.ts';
import * as demo from './commands/demo.ts';
import * as detect from './commands/detect.ts';
import * as entities from './commands/entities.ts';
import * as features from './commands/features.ts';
import * as iceberg from './commands/iceberg.ts';
import * as init from './commands/init.ts';
import * as models from './commands/models.ts';
import * as notifications from './commands/notifications.ts';
import * as online from './commands/online.ts';
import * as care from './commands/operations.ts';
import * as read from './commands/read.ts';
import * as send from './commands/send.ts';
import * as simulate from './commands/simulate.ts';
import * as status from './commands/status.ts';
import * as test from './commands/test.ts';
import * as up from './commands/up.ts';

const GROUPS = {
  'Start here:': [demo, read, detect],
  'Work on a project:': [init, check, test, backtest],
  'Run it:': [up, apply, send, simulate, entities, status, models],
  'Deal with alerts:': [alerts, notifications],
  'Predict:': [online, iceberg],
  'Work with features:': [features],
  'Look after it:': [care, access],
};

/** Each command's file declares its flags, and loads the code that does the work only when it runs. */
export function createProgram(): Command {
  const program = new Command('portent')
    .description('Watches a fleet of machines and says which one is about to fail.')
    .version(manifest.version)
    .exitOverride();
  for (const [heading, commands] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const { register } of commands) register(program, runCommand);
  }
  guide(program, 'portent');
  return program;
}

function runCommand(args: string[]): Promise<Command> {
  return createProgram().parseAsync(args, { from: 'user' });
}

/** After a mistake in usage, points to the command's help. */
function guide(command: Command, usage: string): void {
  command.showHelpAfterError(`See "${usage} --help".`);
  for (const child of command.commands) guide(child, `${usage} ${child.name()}`);
}
