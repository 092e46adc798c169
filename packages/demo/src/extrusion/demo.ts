import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES } from '@portent/contracts';
import { sendReadings, untilDrained } from '@portent/terminal';
import { formatCount } from '@portent/text';
import { HOUR_MS, SECOND_MS } from '@portent/time';
import { type DemoContext, printAddress } from '../context.ts';
import { ExtrusionPlant } from './plant.ts';

const HISTORY_HOURS = 8;

/** Sends a shift's readings, and then evaluates the soft sensor by the lab's results, as a user would. */
export async function demoExtrusion({ client, once, signal, portent }: DemoContext): Promise<void> {
  const endMs = Date.now();
  const plant = new ExtrusionPlant(1, endMs - HISTORY_HOURS * HOUR_MS);
  const [readings, lab] = ['lines.csv', 'lines-lab.csv'];
  plant.writeReadings(readings, endMs);
  const results = formatCount(plant.writeResults(lab, endMs), 'lab result');
  console.log(`Simulating the last ${HISTORY_HOURS} hours of two cable extrusion lines, with ${results}.`);

  await portent(`send ${readings}`);
  await untilDrained(client, signal);
  if (signal.aborted) return;
  await portent('intervals line running --entity line-1');
  await portent('features line_15m --entity line-2', 'A view and a rule use the predicted diameter:');
  await portent('alerts');
  await portent(`upload lab ${lab}`, "The lab's results come later:");
  await portent('models accuracy diameter');
  if (once) return;

  printAddress(client.url);
  console.log('Readings and lab results now come in real time. Ctrl-C stops it.');
  while (await sleep(SECOND_MS, true, { signal }).catch(() => false)) {
    const [due, body] = [[...plant.readingsBefore(Date.now())], plant.resultsBefore(Date.now())];
    if (due.length > 0) await sendReadings(client, 'line', due);
    if (body.length > 0) await client.call(ROUTES.uploadLabels, { params: { name: 'lab' }, body });
  }
}
