import { ReadingCounts, ROUTES, type Status } from '@portent/contracts';
import { connect, printColumns, printJson, printTable, untilDrained } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { instant } from '../cells.ts';
import { type Parent, remoteCommand } from '../flags.ts';

export function addStatus(program: Parent): void {
  remoteCommand(program, 'status', 'Show counts of readings, and the health and lag of each service')
    .option('--wait', 'first wait until all accepted input has been processed')
    .action(async ({ url, json, wait }) => {
      const client = connect(url);
      if (wait) await untilDrained(client);
      (json ? printJson : printStatus)(await client.call(ROUTES.status));
    });
}

function printStatus(status: Status): void {
  const bus = status.bus === 'kafka' ? 'Kafka' : 'the embedded log';
  const work = status.drained ? 'all input has been processed' : 'input is still being processed';
  console.log(`${status.project}, revision ${status.project_revision}, on ${bus}: ${work}.`);
  if (status.lost_messages > 0)
    console.log(
      `Kafka deleted ${formatCount(status.lost_messages, 'message')} before Portent had read them. Raise its retention.`,
    );
  if (status.dead_letters > 0)
    console.log(`${formatCount(status.dead_letters, 'message')} could not be used and went to the dead letters.`);
  const counts = ReadingCounts.keyof().options;
  console.log();
  printTable(
    ['STREAM', 'CLOCK', ...counts.map((count) => count.toUpperCase())],
    status.streams.map(({ name, clock, readings }) => [
      name,
      instant(clock),
      ...counts.map((count) => readings[count]),
    ]),
  );
  if (status.models.length > 0) {
    console.log();
    printColumns(status.models, {
      MODEL: (model) => model.model_id,
      SCORES: (model) => model.state,
      '': ({ paused, missing_since }) =>
        paused ? 'paused, because its scores leapt' : missing_since ? `missing since ${instant(missing_since)}` : '',
    });
  }
  console.log();
  printTable(
    ['SERVICE', 'HEALTH', 'REPLICAS', 'LAG', ''],
    status.services.map(({ name, health, replicas, lag, error }) => [name, health, replicas, lag, error ?? '']),
  );
}
