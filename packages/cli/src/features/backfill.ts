import { setTimeout as sleep } from 'node:timers/promises';
import { Option } from '@commander-js/extra-typings';
import type { Client } from '@portent/client';
import { collectAll } from '@portent/collections';
import { type Backfill, ROUTES } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { connect, Progress, printJson, retryWhileBusy } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { type Parent, remoteCommand } from '../flags.ts';

const POLL_MS = 250;

export function addBackfill(program: Parent): void {
  const description =
    'Compute views, and calculated and predicted fields, over stored readings (default: all that need it)';
  remoteCommand(program, 'backfill [names...]', description)
    .option('--from <time>', 'only windows from this time on, to have the newest rows soon')
    .option('--no-wait', 'start it and return')
    .addOption(new Option('--cancel', 'stop those that are running').conflicts(['wait', 'from']))
    .action(async (names, { url, json, from, wait, cancel }) => {
      const client = connect(url);
      if (cancel && names.length > 0)
        throw new PortentError('invalid', '--cancel stops every backfill. Leave out the names.');
      const body = { names: names.length > 0 ? names : undefined, from };
      let jobs = cancel ? await cancelAll(client) : (await client.call(ROUTES.startBackfill, { body })).items;
      const waits = wait && !cancel;
      if (waits && jobs.length > 0) {
        console.error('It runs in the feature service. If you stop this command, it goes on; run it again to watch.');
        jobs = await follow(client, jobs);
      }

      if (json) printJson({ items: jobs, next: null });
      else if (jobs.length === 0) console.log(cancel ? 'No backfill is running.' : 'Nothing needs a backfill.');
      else for (const job of jobs) console.log(summaryOf(job));
      if (jobs.length === 0 && !cancel && !json)
        console.error('To compute a view or field again, as after the release of a soft sensor, name it.');
      if (waits) await noteOpenReadings(client, jobs);
      const failed = waits && jobs.find(({ status }) => status !== 'succeeded');
      if (failed) throw new PortentError('failed', String(failed.error));
    });
}

async function noteOpenReadings(client: Client, jobs: Backfill[]): Promise<void> {
  const ofFields = jobs.filter(({ status, fields }) => status === 'succeeded' && fields.length > 0);
  if (ofFields.length === 0) return;
  const { streams } = await client.call(ROUTES.status);
  for (const { stream, fields } of ofFields) {
    if (!streams.find(({ name }) => name === stream)?.clock) continue;
    console.error(
      `The newest live readings of ${stream}, up to 15 minutes of them, are not stored yet and keep the ${fields.join(', ')} that they came with. A later backfill reaches them.`,
    );
  }
}

async function cancelAll(client: Client): Promise<Backfill[]> {
  const running = (await collectAll(client.list(ROUTES.listBackfills))).filter(({ status }) => status === 'running');
  return Promise.all(running.map(({ backfill_id: id }) => client.call(ROUTES.cancelBackfill, { params: { id } })));
}

async function follow(client: Client, jobs: Backfill[]): Promise<Backfill[]> {
  const progress = new Progress();
  const ended: Backfill[] = [];
  for (let job of jobs) {
    while (job.status === 'running') {
      progress.update(`Backfilling ${partsOf(job)}: ${formatCount(job.readings, 'reading')}`, job.progress);
      await sleep(POLL_MS);
      const { error, backfill_id: id } = job;
      job = await retryWhileBusy(() => client.call(ROUTES.getBackfill, { params: { id } }));
      if (job.status === 'running' && job.error && job.error !== error)
        progress.note(`A step failed and is tried again: ${job.error}`);
    }
    ended.push(job);
  }
  progress.clear();
  return ended;
}

function partsOf({ stream, fields, views }: Backfill): string {
  return [...fields.map((field) => `${stream}.${field}`), ...views].join(', ');
}

function summaryOf(job: Backfill): string {
  if (job.status === 'running') return `Backfill ${job.backfill_id} of ${partsOf(job)} is running.`;
  const done = `${formatCount(job.readings, 'reading')} and wrote ${formatCount(job.rows_written, 'row')}`;
  return job.status === 'succeeded'
    ? `Backfilled ${partsOf(job)}: it went through ${done}.`
    : `Backfill ${job.backfill_id} of ${partsOf(job)} was cancelled. It went through ${done}.`;
}
