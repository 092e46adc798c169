// A small project with every kind of feature, and seeded readings for it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { type Server, scratchFolder } from './portent.ts';
import { at } from './small-project.ts';

export const PLANT = `
version: 1
name: plant
entities:
  pump: {}
  site: {}
streams:
  flow:
    entity: pump
    key: pump_id
    time: at
    grace: 0s
    fields:
      litres: { range: [0, 1000] }
      bar: {}
      mode: { type: string }
    calculated:
      power: litres * bar
features:
  flow_5m:
    stream: flow
    window: 5m
    aggregate: { litres: mean(litres), power: sum(power), bar: mean(bar), mode: last(mode) }
tables:
  site_facts:
    entity: site
    key: site_id
    time: as_of
    ttl: 30d
    fields: { staff: {}, region: { type: string }, open: { type: boolean, from: is_open } }
  pump_facts: { entity: pump, key: pump_id, fields: { rating: {} } }
labels:
  lab: { entity: pump, key: pump_id, time: sampled_at, fields: { iron: {}, site: { type: string } } }
rules:
  burst: { stream: flow, when: litres > 900 }
`;

export function writeScratchFile(name: string, content: string | Buffer): string {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** A reading every `stepSeconds` for each pump, in order of time, with some nulls. */
export function plantReadings(pumps: string[], [fromMinute, toMinute]: number[], stepSeconds = 50) {
  const readings = [];
  for (let second = fromMinute * 60; second < toMinute * 60; second += stepSeconds) {
    for (const [index, pump_id] of pumps.entries()) {
      const noise = ((second + 7 * index) * 7919) % 101;
      const bar = noise % 11 === 0 ? null : 2 + noise / 50;
      readings.push({ pump_id, at: at(0, second), litres: 100 + noise, bar, mode: noise % 2 ? 'auto' : 'hand' });
    }
  }
  return readings;
}

export function sendFlow(server: Server, body: unknown, query = {}) {
  return server.client.call(ROUTES.sendReadings, { params: { stream: 'flow' }, query, body });
}

/** Moves the clock with a reading of a pump of its own, and waits for all that this closes. */
export async function closeThrough(server: Server, minute: number) {
  await sendFlow(server, { pump_id: 'clock', at: at(minute), litres: 0 });
  return server.drained();
}

export async function rowsOf(server: Server, view: string, entity_id?: string) {
  const rows = await server.all(ROUTES.listFeatureRows, { params: { view }, query: { entity_id } });
  return rows.filter((row) => row.entity_id !== 'clock');
}

/** Records a training set of a CSV text, and gives its rows. */
export async function trainingSet(server: Server, body: string | Buffer | undefined, query) {
  const set = await server.client.call(ROUTES.createTrainingSet, { query, body, contentType: body && 'text/csv' });
  return { set, rows: await rowsOfSet(server, set.training_set_id) };
}

export async function rowsOfSet(server: Server, id: string) {
  const response = await server.client.request(ROUTES.readTrainingSet, { params: { id }, query: { format: 'ndjson' } });
  return (await response.text())
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}
