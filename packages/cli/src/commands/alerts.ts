import type { AlertAction } from '@portent/contracts';
import type { Command } from 'commander';
import { collect, remoteCommand, wholeNumber } from '../flags.ts';

const ACTIONS: Partial<Record<AlertAction, string>> = {
  acknowledge: 'Say that somebody has seen alerts, which stops their escalation',
  start: 'Say that work on alerts has begun',
  resolve: 'Close alerts as real faults that are dealt with',
  'false-positive': 'Close alerts as no fault',
  'work-order': 'Give each of some alerts a work order',
};

export function register(program: Command): void {
  const load = () => import('../alerts/alerts.ts');
  const alerts = program.command('alerts').description('List, follow and act on alerts');
  const add = (usage: string, description: string, isDefault = false) =>
    remoteCommand(alerts, usage, description, isDefault);

  add('list', 'List alerts, newest first (the default)', true)
    .option('--status <statuses>', 'such as OPEN,ACKNOWLEDGED')
    .option('--severity <severities>', 'such as HIGH,CRITICAL')
    .option('--source <source>', 'rule, model, fallback or system')
    .option('--rule <name>', 'only those of this rule')
    .option('--entity <id>', 'only those of this entity')
    .option('--label <name=value>', 'such as site_id=north; may be repeated', collect)
    .option('--assignee <name>', 'only those assigned to this person')
    .option('--search <text>', 'in the title or description')
    .option('--limit <count>', 'how many to show', wholeNumber(1, 1000), 100)
    .action(async (flags) => (await load()).listAlerts(flags));
  add('show <id>', 'Show an alert with its timeline and its messages').action(async (id, flags) =>
    (await load()).showAlert(id, flags),
  );
  add('follow', 'Print each change of an alert as it happens').action(async (flags) =>
    (await load()).followAlerts(flags),
  );
  for (const [action, description] of Object.entries(ACTIONS)) {
    add(`${action} <id...>`, description)
      .option('--note <text>', 'kept in the timeline')
      .action(async (ids, flags) => (await load()).actOnAlerts(action as AlertAction, ids, flags));
  }
  add('assign <id> <name>', 'Say who is to deal with an alert; "" for nobody')
    .option('--note <text>', 'kept in the timeline')
    .action(async (id, name, flags) =>
      (await load()).actOnAlerts('assign', [id], { ...flags, assignee: name || null }),
    );
  add('comment <id> <text>', "Add a note to an alert's timeline").action(async (id, note, flags) =>
    (await load()).actOnAlerts('comment', [id], { ...flags, note }),
  );
  add('precision', "Show how often each rule and model was right, by operators' verdicts")
    .option('--from <time>', 'only alerts first detected from then on')
    .option('--to <time>', 'and before then')
    .action(async (flags) => (await load()).showPrecision(flags));
}
