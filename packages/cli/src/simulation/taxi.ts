import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { CsvWriter, formatCount, formatNumber } from '@portent/report';
import { simulateTrips, type Trip } from '@portent/simulator';
import { DAY_MS, isoTime, SECOND_MS } from '@portent/time';
import { printTable } from '../output.ts';
import { sendReadings } from '../remote/connect.ts';
import { runFeatures } from '../remote/features.ts';
import { runSend } from '../remote/send.ts';
import { runTrainingSet } from '../remote/training-set.ts';
import { printAddress } from './address.ts';

const HISTORY_DAYS = 7;
const SHOWN_ROWS = 5;
const UNKNOWN_ZONE = 99999;
const COLUMNS = [
  'tpep_pickup_datetime',
  'tpep_dropoff_datetime',
  'trip_distance',
  'fare_amount',
  'pickup_zip',
  'dropoff_zip',
] as const;
const TIME_OF = { pickups: 'tpep_pickup_datetime', dropoffs: 'tpep_dropoff_datetime' } as const;

/** Only trips that have ended by `endMs`. Gives their number. */
export function writeTrips(path: string, range: { seed: number; startMs: number; endMs: number }): number {
  const writer = new CsvWriter(path, COLUMNS);
  let count = 0;
  for (const trip of simulateTrips(range)) {
    if (Date.parse(trip.tpep_dropoff_datetime) > range.endMs) continue;
    writer.write(COLUMNS.map((column) => trip[column]));
    count++;
  }
  writer.close();
  return count;
}

/** Loads a week as history, builds a training set, looks a zone up and predicts fares, as a user would. */
export async function demoTaxi(client: Client, folder: string, once: boolean, signal: AbortSignal): Promise<void> {
  const { url } = client;
  const endMs = Date.now();
  const [trips, out] = [join(folder, 'trips.csv'), join(folder, 'training-set.csv')];
  const count = writeTrips(trips, { seed: 1, startMs: endMs - HISTORY_DAYS * DAY_MS, endMs });
  console.log(`Simulating ${formatCount(count, 'taxi trip')} of the last ${HISTORY_DAYS} days.`);

  console.log('\n$ portent send --history trips.csv');
  await runSend([trips], { url, history: true }, {});
  const lookup = ['pickup_1h=pickup_zip', 'dropoff_30m=dropoff_zip'];
  console.log(
    `\n$ portent training-set trips.csv --time ${TIME_OF.pickups} --lookup ${lookup.join(' --lookup ')} --out training-set.csv`,
  );
  await runTrainingSet(trips, { url, time: TIME_OF.pickups, lookup, out }, {});
  const lines = readFileSync(out, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  // The last trip is shown again below, so it must be one that found its features.
  lines.length = lines.findLastIndex((cells) => !cells.includes('')) + 1;
  const [header, ...rows] = lines.map((cells) => cells.toSpliced(1, 2));
  console.log();
  printTable(header, rows.slice(-SHOWN_ROWS));

  const [at, , zone] = rows[rows.length - 1];
  console.log(
    `\nOnline, the last of those trips finds the same:\n$ portent features pickup_1h --entity ${zone} --at ${at}`,
  );
  await runFeatures('pickup_1h', { url, entity: [zone], at });
  await showInvocation(client, lines[lines.length - 1]);
  if (once) return;

  printAddress(url);
  console.log('Trips now come in real time. Ctrl-C stops it.');
  await sendLive(client, endMs, signal);
}

/** For a row of the training set, and for the same trip from a zone that has had none. */
async function showInvocation(client: Client, [time, , miles, fare, pickup, dropoff]: string[]): Promise<void> {
  const dataframe_records = [Number(pickup), UNKNOWN_ZONE].map((pickup_zip) => ({
    trip_distance: Number(miles),
    pickup_zip,
    dropoff_zip: Number(dropoff),
    tpep_pickup_datetime: time,
  }));
  const body = { dataframe_records };
  console.log(`\nThat trip cost ${fare} USD. The fare model is asked about it, and about one from an unknown zone:`);
  console.log(`$ curl ${client.url}/api/v1/models/fare/invocations -d '${JSON.stringify(body)}'`);
  const { predictions, details } = await client.call(ROUTES.invoke, { params: { name: 'fare' }, body });
  printTable(
    ['PICKUP', 'PREDICTED FARE', 'DEFAULTED'],
    details.map(({ defaulted, error }, row) => [
      dataframe_records[row].pickup_zip,
      error ?? formatNumber(Number(predictions[row])),
      defaulted.join(', ') || null,
    ]),
  );
}

async function sendLive(client: Client, startMs: number, signal: AbortSignal): Promise<void> {
  const coming = simulateTrips({ seed: 2, startMs, endMs: Number.POSITIVE_INFINITY });
  const waiting = { pickups: [] as Trip[], dropoffs: [] as Trip[] };
  while (await sleep(SECOND_MS, true, { signal }).catch(() => false)) {
    const now = isoTime(Date.now());
    while ((waiting.pickups.at(-1)?.tpep_pickup_datetime ?? '') <= now) {
      const trip = coming.next().value as Trip;
      for (const list of Object.values(waiting)) list.push(trip);
    }
    for (const stream of ['pickups', 'dropoffs'] as const) {
      const due = waiting[stream].filter((trip) => trip[TIME_OF[stream]] <= now);
      waiting[stream] = waiting[stream].filter((trip) => !due.includes(trip));
      if (due.length > 0) await sendReadings(client, stream, due);
    }
  }
}
