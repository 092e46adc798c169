import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { formatCount } from '@portent/report';
import type { CampusFile, CampusRow } from '@portent/simulator';
import { DAY_MS, floorTo, SECOND_MS } from '@portent/time';
import { listAlerts } from '../alerts/alerts.ts';
import { listChanges, listPredictions, listSummaries } from '../predictions/history.ts';
import { sendReadings, untilDrained } from '../remote/connect.ts';
import { runSend } from '../remote/send.ts';
import { runUpload } from '../remote/upload.ts';
import { printAddress } from './address.ts';
import { Campus, writeCampus } from './campus-files.ts';

/** The longest window, and the payment rule's look-back. */
const HISTORY_DAYS = 90;
const REPLAYED_DAYS = 3;
const SHOWN_ROWS = 5;
const POLL_MS = 100;
const MIN_CHANGE = '0.1';
const TABLES: CampusFile[] = ['records', 'budgets', 'research'];
const STREAMS: CampusFile[] = ['coursework', 'payments'];

/** Loads a quarter as history, replays the last days with their nightly runs, and reads the results, as a user would. */
export async function demoCampus(client: Client, folder: string, once: boolean, signal: AbortSignal): Promise<void> {
  // Whole days, so that the results are the same at any hour.
  const endMs = floorTo(Date.now(), DAY_MS);
  const replayMs = endMs - REPLAYED_DAYS * DAY_MS;
  const oddPayment = { accountId: 'chemistry-supplies', atMs: endMs - DAY_MS };
  const campus = new Campus({ seed: 1, startMs: replayMs - HISTORY_DAYS * DAY_MS, oddPayment });
  const [history, recent] = [[...campus.rowsBefore(replayMs)], [...campus.rowsBefore(endMs)]];
  console.log(`Simulating ${HISTORY_DAYS + REPLAYED_DAYS} days of a university, up to last midnight.`);

  await load(client, folder, history, recent);
  await untilScored(client, recent, signal);
  if (signal.aborted) return;
  await showResults(client);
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

async function load(client: Client, folder: string, history: CampusRow[], recent: CampusRow[]): Promise<void> {
  const { url } = client;
  const all = [...history, ...recent];
  console.log(`Registered ${formatCount(await register(client, all), 'student')}, past and present.`);
  writeCampus(folder, all, TABLES);
  for (const table of TABLES) {
    console.log(`\n$ portent upload ${table} ${table}.csv`);
    await runUpload(table, join(folder, `${table}.csv`), { url }, {});
  }

  const files = (part: string) => STREAMS.map((stream) => `${part}/${stream}.csv`);
  const paths = (part: string) => files(part).map((file) => join(folder, file));
  writeCampus(join(folder, 'past'), history, STREAMS);
  console.log(`\n$ portent send --history ${files('past').join(' ')}`);
  await runSend(paths('past'), { url, history: true }, {});
  writeCampus(join(folder, 'recent'), recent, STREAMS);
  console.log(`\nThe last ${REPLAYED_DAYS} days are replayed, with the runs of the nights between them:`);
  console.log(`$ portent send ${files('recent').join(' ')}`);
  await runSend(paths('recent'), { url }, {});
}

/** After scheduled runs, Portent says "drained" only with new input or ten seconds later. A repeat is such input. */
async function untilScored(client: Client, sent: CampusRow[], signal: AbortSignal): Promise<void> {
  const nights = REPLAYED_DAYS - 1;
  while (!signal.aborted && (await client.call(ROUTES.listSummaries)).items.length < nights) await sleep(POLL_MS);
  for (const stream of STREAMS) await sendReadings(client, stream, cellsOf(sent, stream).slice(-1));
  await untilDrained(client, signal);
}

async function showResults(client: Client): Promise<void> {
  const { url } = client;
  const few = { url, limit: SHOWN_ROWS };
  console.log('\n$ portent models summaries');
  await listSummaries({ url, limit: 20 });
  console.log(`\nWho is most likely to withdraw within 90 days:\n$ portent predictions dropout --limit ${few.limit}`);
  await listPredictions('dropout', few);
  console.log(`\nWhat the last night changed:\n$ portent models changes dropout --min-change ${MIN_CHANGE}`);
  await listChanges('dropout', undefined, undefined, { url, limit: 20, minChange: MIN_CHANGE });
  for (const name of ['spend_3m', 'spend_6m', 'publications']) {
    console.log(`\n$ portent predictions ${name} --limit 3`);
    await listPredictions(name, { url, limit: 3 });
  }
  const { items: alerts } = await client.call(ROUTES.listAlerts, { query: { rule: 'student_at_risk' } });
  for (const { entity_id: entity } of alerts.slice(0, 1)) {
    console.log(
      `\nEach piece of coursework is scored as it comes:\n$ portent predictions dropout_now --entity ${entity}`,
    );
    await listPredictions('dropout_now', { ...few, entity });
  }
  console.log('\n$ portent alerts');
  await listAlerts({ url, limit: 20 });
}

/** Gives the number of students. */
async function register(client: Client, rows: CampusRow[]): Promise<number> {
  const body = cellsOf(rows, 'students');
  if (body.length > 0) await client.call(ROUTES.uploadEntities, { params: { entity: 'student' }, body });
  return body.length;
}

function cellsOf(rows: CampusRow[], file: CampusFile): CampusRow['cells'][] {
  return rows.filter((row) => row.file === file).map(({ cells }) => cells);
}
