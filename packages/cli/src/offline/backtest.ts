import { join } from 'node:path';
import type { ReadOptions } from '@portent/files';
import { type BacktestOptions, backtest } from '@portent/offline/backtest';
import { printAlert, withProgress } from '@portent/terminal';
import { formatCount } from '@portent/text';

const PRINTED_ALERTS = 20;

export async function runBacktest(paths: string[], flags: BacktestOptions, read: ReadOptions): Promise<void> {
  const { alerts, summary } = await withProgress((progress) => backtest(paths, flags, read, progress));
  for (const alert of alerts.slice(0, PRINTED_ALERTS)) printAlert(alert, { withId: false });
  if (alerts.length > PRINTED_ALERTS)
    console.log(`… and ${formatCount(alerts.length - PRINTED_ALERTS, 'more alert')}.`);
  console.log(`${alerts.length > 0 ? '\n' : ''}${summary.map(({ label, value }) => `${label}: ${value}`).join(', ')}.`);
  console.error(`The results are in ${flags.out}; open ${join(flags.out, 'report.html')} for charts.`);
}
