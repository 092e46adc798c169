import { ReadingCounts, ROUTES } from '@portent/contracts';
import { connect, printJson, printTable, untilDrained } from '@portent/terminal';
import { formatCount, formatInstant } from '@portent/text';

export async function runStatus(flags: { url: string; json?: boolean; wait?: boolean }): Promise<void> {
  const client = connect(flags.url);
  if (flags.wait) await untilDrained(client);
  const status = await client.call(ROUTES.status);
  if (flags.json) return printJson(status);

  const work = status.drained ? 'all input has been processed' : 'input is still being processed';
  console.log(
    `${status.project}, revision ${status.project_revision}, on ${status.bus === 'kafka' ? 'Kafka' : 'the embedded log'}: ${work}.`,
  );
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
      clock && formatInstant(clock),
      ...counts.map((count) => readings[count]),
    ]),
  );
  if (status.models.length > 0) {
    console.log();
    printTable(
      ['MODEL', 'SCORES', ''],
      status.models.map(({ model_id, state, missing_since, paused }) => [
        model_id,
        state,
        paused
          ? 'paused, because its scores leapt'
          : missing_since
            ? `missing since ${formatInstant(missing_since)}`
            : '',
      ]),
    );
  }
  console.log();
  printTable(
    ['SERVICE', 'HEALTH', 'REPLICAS', 'LAG', ''],
    status.services.map(({ name, health, replicas, lag, error }) => [name, health, replicas, lag, error ?? '']),
  );
}
