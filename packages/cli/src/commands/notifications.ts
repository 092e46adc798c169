import { type Command, Option } from 'commander';
import { durationText, limitOption, remoteCommand } from '../flags.ts';

export function register(program: Command): void {
  registerSilences(program.command('silences').description('Hold back the messages of some alerts for a time'));
  registerWorkOrders(program.command('work-orders').description('List work orders, and report progress on them'));

  const load = () => import('../alerts/receivers.ts');
  const receivers = program.command('receivers').description('Show where alerts are sent, and try it');
  remoteCommand(receivers, 'list', 'List receivers, with what waits for each (the default)', true).action(
    async (flags) => (await load()).listReceivers(flags),
  );
  remoteCommand(receivers, 'test <name>', 'Send a test message').action(async (name, flags) =>
    (await load()).testReceiver(name, flags),
  );
  remoteCommand(program, 'deliveries [id]', 'List messages to receivers, or every attempt at one')
    .option('--receiver <name>', 'only those to this receiver')
    .option('--status <status>', 'pending, delivered or failed')
    .addOption(limitOption())
    .action(async (id, flags) => (id ? (await load()).showDelivery(id, flags) : (await load()).listDeliveries(flags)));
}

function registerSilences(silences: Command): void {
  const load = () => import('../alerts/silences.ts');
  remoteCommand(silences, 'list', 'List silences and maintenance windows (the default)', true)
    .option('--ended', 'also those that have ended')
    .addOption(limitOption())
    .action(async (flags) => (await load()).listSilences(flags));
  remoteCommand(silences, 'add <matcher...>', 'Silence the alerts that meet all of name=value and name!=value')
    .addOption(new Option('--for <duration>', 'how long, such as 2h').argParser(durationText).conflicts('until'))
    .option('--until <time>', 'when it ends, in UTC unless it has an offset')
    .option('--from <time>', 'when it begins (default: now)')
    .option('--comment <text>', 'why')
    .addHelpText(
      'after',
      '\nA name is an attribute, or entity_id, rule, severity, source or model_id. Repeat one for "any of". * stands for any text.\n  portent silences add site_id=north rule=door_open --for 2h',
    )
    .action(async (matchers, flags) => (await load()).addSilence(matchers, flags));
  remoteCommand(silences, 'end <id>', 'End a silence now').action(async (id, flags) =>
    (await load()).endSilence(id, flags),
  );
}

function registerWorkOrders(orders: Command): void {
  const load = () => import('../alerts/work-orders.ts');
  remoteCommand(orders, 'list', 'List work orders, newest first (the default)', true)
    .option('--status <statuses>', 'such as OPEN,IN_PROGRESS')
    .option('--entity <id>', 'only those of this entity')
    .addOption(limitOption())
    .action(async (flags) => (await load()).listWorkOrders(flags));
  remoteCommand(orders, 'update <id>', 'Report progress on a work order')
    .option('--status <status>', 'OPEN, IN_PROGRESS, DONE or CANCELLED')
    .option('--external-id <text>', 'its number in your maintenance system')
    .option('--note <text>', "kept in its alert's timeline")
    .action(async (id, flags) => (await load()).updateWorkOrder(id, flags));
}
