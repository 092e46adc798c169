import type { AlertAction } from '@portent/contracts';
import type { Command } from 'commander';
import { jsonOption, urlOption, wholeNumber } from '../flags.ts';

const ACTIONS: Record<AlertAction, string> = {
  acknowledge: 'Say that somebody has seen an alert, which stops its escalation',
  start: 'Say that work on an alert has begun',
  resolve: 'Close an alert as dealt with',
  'false-positive': 'Close an alert as no fault',
};

export function register(program: Command): void {
  const load = () => import('../remote/alerts.ts');
  const alerts = program.command('alerts').description('List, follow and act on alerts');
  const add = (usage: string, description: string, isDefault = false) =>
    alerts.command(usage, { isDefault }).description(description).addOption(urlOption()).addOption(jsonOption());

  add('list', 'List alerts, newest first (the default)', true)
    .option('--status <statuses>', 'such as OPEN,ACKNOWLEDGED')
    .option('--severity <severities>', 'such as HIGH,CRITICAL')
    .option('--source <source>', 'rule, model, fallback or system')
    .option('--entity <id>', 'only those of this entity')
    .option('--limit <count>', 'how many to show', wholeNumber(1, 1000), 100)
    .action(async (flags) => (await load()).listAlerts(flags));
  add('follow', 'Print each change of an alert as it happens').action(async (flags) =>
    (await load()).followAlerts(flags),
  );
  for (const [action, description] of Object.entries(ACTIONS)) {
    add(`${action} <id>`, description)
      .option('--note <text>', 'kept with the alert')
      .action(async (id, flags) => (await load()).actOnAlert(action as AlertAction, id, flags));
  }
}
