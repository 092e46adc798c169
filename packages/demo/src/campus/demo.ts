import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import type { CampusFile, CampusRow } from '@portent/simulator';
import { sendReadings, untilDrained } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { DAY_MS, floorTo, SECOND_MS } from '@portent/time';
import { type DemoContext, printAddress } from '../context.ts';
import { Campus, writeCampus } from './files.ts';

/** The longest window, and the payment rule's look-back. */
const HISTORY_DAYS = 90;
const REPLAYED_DAYS = 3;
const SHOWN_ROWS = 5;
const POLL_MS = 100;
const MIN_CHANGE = '0.1';
const TABLES: CampusFile[] = ['records', 'budgets', 'research'];
const STREAMS: CampusFile[] = ['coursework', 'payments'];

/** Loads a quarter as history, replays the last days with their nightly runs, and reads the results, as a user would. */
export async function demoCampus(context: DemoContext): Promise<void> {
  const { client, once, signal } = context;
  // Whole days, so that the results are the same at any hour.
  const endMs = floorTo(Date.now(), DAY_MS);
  const replayMs = endMs - REPLAYED_DAYS * DAY_MS;
  const oddPayment = { accountId: 'chemistry-supplies', atMs: endMs - DAY_MS };
  const campus = new Campus({ seed: 1, startMs: replayMs - HISTORY_DAYS * DAY_MS, oddPayment });
  const [history, recent] = [[...campus.rowsBefore(replayMs)], [...campus.rowsBefore(endMs)]];
  console.log(`Simulating ${HISTORY_DAYS + REPLAYED_DAYS} days of a university, up to last midnight.`);

  await load(context, history, recent);
  await untilScored(client, recent, signal);
  if (signal.aborted) return;
  await showResults(context);
  if (once) return;

  printAddress(client.url);
  console.log('The campus now runs in real time, with predictions at 02:00 UTC. Ctrl-C stops it.');
  while (await sleep(SECOND_MS, true, { signal }).catch(() => false)) {
    const due = [...campus.rowsBefore(Date.now())];
    await register(client, due);
    for (const file of [...TABLES, ...STREAMS]) {
      const body = cellsOf(due, file);
      if (body.length === 0) continue;
      if (STREAMS.includes(file)) await sendReadings(client, file, body);
      else await client.call(ROUTES.uploadFeatureRows, { params: { view: file }, body });
    }
  }
}

async function load({ client, portent }: DemoContext, history: CampusRow[], recent: CampusRow[]): Promise<void> {
  const all = [...history, ...recent];
  console.log(`Registered ${formatCount(await register(client, all), 'student')}, past and present.`);
  writeCampus('.', all, TABLES);
  for (const table of TABLES) await portent(`upload ${table} ${table}.csv`);

  const filesIn = (folder: string) => STREAMS.map((stream) => `${folder}/${stream}.csv`).join(' ');
  writeCampus('past', history, STREAMS);
  await portent(`send --history ${filesIn('past')}`);
  writeCampus('recent', recent, STREAMS);
  await portent(
    `send ${filesIn('recent')}`,
    `The last ${REPLAYED_DAYS} days are replayed, with the runs of the nights between them:`,
  );
}

/** After scheduled runs, Portent says "drained" only with new input or ten seconds later. A repeat is such input. */
async function untilScored(client: Client, sent: CampusRow[], signal: AbortSignal): Promise<void> {
  const nights = REPLAYED_DAYS - 1;
  while (!signal.aborted && (await client.call(ROUTES.listSummaries)).items.length < nights) await sleep(POLL_MS);
  for (const stream of STREAMS) await sendReadings(client, stream, cellsOf(sent, stream).slice(-1));
  await untilDrained(client, signal);
}

async function showResults({ client, portent }: DemoContext): Promise<void> {
  await portent('models summaries');
  await portent(`predictions dropout --limit ${SHOWN_ROWS}`, 'Who is most likely to withdraw within 90 days:');
  await portent(`models changes dropout --min-change ${MIN_CHANGE}`, 'What the last night changed:');
  for (const name of ['spend_3m', 'spend_6m', 'publications']) await portent(`predictions ${name} --limit 3`);
  const { items: alerts } = await client.call(ROUTES.listAlerts, { query: { rule: 'student_at_risk' } });
  for (const { entity_id } of alerts.slice(0, 1)) {
    const command = `predictions dropout_now --entity ${entity_id} --limit ${SHOWN_ROWS}`;
    await portent(command, 'Each piece of coursework is scored as it comes:');
  }
  await portent('alerts');
}

/** Returns the number of students. */
async function register(client: Client, rows: CampusRow[]): Promise<number> {
  const body = cellsOf(rows, 'students');
  if (body.length > 0) await client.call(ROUTES.uploadEntities, { params: { entity: 'student' }, body });
  return body.length;
}

function cellsOf(rows: CampusRow[], file: CampusFile): CampusRow['cells'][] {
  return rows.filter((row) => row.file === file).map(({ cells }) => cells);
}
