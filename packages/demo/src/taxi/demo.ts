import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { simulateTrips, type Trip } from '@portent/simulator';
import { printTable, sendReadings } from '@portent/terminal';
import { formatCount, formatNumber } from '@portent/text';
import { DAY_MS, isoTime, SECOND_MS } from '@portent/time';
import { type DemoContext, printAddress } from '../context.ts';
import { writeTrips } from './trips.ts';

const HISTORY_DAYS = 7;
const SHOWN_ROWS = 5;
const UNKNOWN_ZONE = 99999;
const TIME_OF = { pickups: 'tpep_pickup_datetime', dropoffs: 'tpep_dropoff_datetime' } as const;

/** Loads a week as history, builds a training set, looks a zone up and predicts fares, as a user would. */
export async function demoTaxi({ client, once, signal, portent }: DemoContext): Promise<void> {
  const endMs = Date.now();
  const count = writeTrips('trips.csv', { seed: 1, startMs: endMs - HISTORY_DAYS * DAY_MS, endMs });
  console.log(`Simulating ${formatCount(count, 'taxi trip')} of the last ${HISTORY_DAYS} days.`);

  await portent('send --history trips.csv');
  const lookups = '--lookup pickup_1h=pickup_zip --lookup dropoff_30m=dropoff_zip';
  await portent(`training-set trips.csv --time ${TIME_OF.pickups} ${lookups} --out training-set.csv`);
  const lines = readFileSync('training-set.csv', 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  // The last trip is shown again below, so it must be one that found its features.
  lines.length = lines.findLastIndex((cells) => !cells.includes('')) + 1;
  const [header, ...rows] = lines.map((cells) => cells.toSpliced(1, 2));
  console.log();
  printTable(header, rows.slice(-SHOWN_ROWS));

  const [at, , zone] = rows[rows.length - 1];
  await portent(`features pickup_1h --entity ${zone} --at ${at}`, 'Online, the last of those trips finds the same:');
  await showInvocation(client, lines[lines.length - 1]);
  if (once) return;

  printAddress(client.url);
  console.log('Trips now come in real time. Ctrl-C stops it.');
  await sendLive(client, endMs, signal);
}

/** Invokes the model on a row of the training set, and on the same trip from a zone without trips. */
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
