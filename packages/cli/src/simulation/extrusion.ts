import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '@portent/client';
import { ROUTES } from '@portent/contracts';
import { formatCount } from '@portent/report';
import { HOUR_MS, SECOND_MS } from '@portent/time';
import { listAlerts } from '../alerts/alerts.ts';
import { listIntervals, showSensorErrors } from '../online/fields.ts';
import { sendReadings, untilDrained } from '../remote/connect.ts';
import { runFeatures } from '../remote/features.ts';
import { runSend } from '../remote/send.ts';
import { runUpload } from '../remote/upload.ts';
import { printAddress } from './address.ts';
import { ExtrusionPlant } from './extrusion-plant.ts';

const HISTORY_HOURS = 8;

/** Sends a shift's readings, and then judges the soft sensor by the lab's results, as a user would. */
export async function demoExtrusion(client: Client, folder: string, once: boolean, signal: AbortSignal): Promise<void> {
  const { url } = client;
  const endMs = Date.now();
  const plant = new ExtrusionPlant(1, endMs - HISTORY_HOURS * HOUR_MS);
  const [readings, lab] = [join(folder, 'lines.csv'), join(folder, 'lines-lab.csv')];
  plant.writeReadings(readings, endMs);
  const results = formatCount(plant.writeResults(lab, endMs), 'lab result');
  console.log(`Simulating the last ${HISTORY_HOURS} hours of two cable extrusion lines, with ${results}.`);

  console.log('\n$ portent send lines.csv');
  await runSend([readings], { url }, {});
  await untilDrained(client, signal);
  if (signal.aborted) return;
  console.log('\n$ portent intervals line running --entity line-1');
  await listIntervals('line', 'running', { url, entity: 'line-1' });
  console.log('\nA view and a rule use the predicted diameter:\n$ portent features line_15m --entity line-2');
  await runFeatures('line_15m', { url, entity: ['line-2'] });
  console.log('\n$ portent alerts');
  await listAlerts({ url, limit: 20 });
  console.log("\nThe lab's results come later:\n$ portent upload lab lines-lab.csv");
  await runUpload('lab', lab, { url }, {});
  console.log('\n$ portent models accuracy diameter');
  await showSensorErrors('diameter', { url });
  if (once) return;

  printAddress(url);
  console.log('Readings and lab results now come in real time. Ctrl-C stops it.');
  while (await sleep(SECOND_MS, true, { signal }).catch(() => false)) {
    const [due, body] = [[...plant.readingsBefore(Date.now())], plant.resultsBefore(Date.now())];
    if (due.length > 0) await sendReadings(client, 'line', due);
    if (body.length > 0) await client.call(ROUTES.uploadLabels, { params: { name: 'lab' }, body });
  }
}
