// A simulated fleet's readings, their way into Portent, and the check of what came of them.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROUTES } from '@portent/contracts';
import { Fleet } from '@portent/simulator';
import type { Server } from '@portent/test/portent';
import { floorTo, HOUR_MS, isoTime, MINUTE_MS } from '@portent/time';
import { poster } from '../http.ts';
import { type Part, Tape } from '../tape.ts';
import { until } from './portent.ts';

export const VIEW = 'device_15m';
/** A full hour of yesterday, at which the hourly models are due. No daily window or run is near it. */
export const HOUR_END_MS = floorTo(Date.now(), 24 * HOUR_MS) - 12 * HOUR_MS;

export const READINGS_PATH = '/api/v1/streams/telemetry/readings';
const OVERLOADED = 20;
const READINGS_ON_TAPE = 3_000_000;
const ENTITIES_IN_REQUEST = 50_000;
/** As Retry-After asks. Refused requests that came back sooner would take the time that Portent needs to catch up. */
const RETRY_MS = 1000;

export interface Recording {
  devices: number;
  /** The devices as JSON. As objects, a million would keep this process's collector busy throughout. */
  uploads: Buffer[];
  overloaded: string[];
  tape: Tape;
}

/** It starts `minutes` before HOUR_END_MS. */
export function record(devices: number, minutes: number, readingsInPart = 5000): Recording {
  const fleet = new Fleet({ devices, seed: 1, startMs: HOUR_END_MS - minutes * MINUTE_MS });
  const overloaded = fleet.devices.slice(0, OVERLOADED).map(({ entity_id }) => entity_id);
  for (const entityId of overloaded) fleet.inject({ entityId, kind: 'compressor_overload', atMs: fleet.timeMs });
  const length = Math.max(3, Math.min(minutes + 2, Math.floor(READINGS_ON_TAPE / devices)));
  // A quarter of a minute at most, so that two requests that overtake each other stay within the stream's grace.
  const tape = new Tape(fleet, length, Math.min(readingsInPart, Math.floor(devices / 4)));
  const uploads = Array.from({ length: Math.ceil(devices / ENTITIES_IN_REQUEST) }, (_, at) =>
    Buffer.from(JSON.stringify(fleet.devices.slice(at * ENTITIES_IN_REQUEST, (at + 1) * ENTITIES_IN_REQUEST))),
  );
  return { devices, uploads, overloaded, tape };
}

export async function register({ client }: Server, { uploads }: Recording): Promise<void> {
  for (const upload of uploads)
    await client.call(ROUTES.uploadEntities, { params: { entity: 'device' }, body: JSON.parse(String(upload)) });
}

/** Tries again for as long as Portent says that it is too far behind. */
export async function postReadings(
  { post }: ReturnType<typeof poster>,
  body: Buffer | string,
  query = '',
  path = READINGS_PATH,
) {
  for (;;) {
    try {
      return await post(path + query, body);
    } catch (error) {
      if (!(error as Error).message.startsWith('429 ')) throw error;
      await sleep(RETRY_MS);
    }
  }
}

/** As fast as they are taken, two requests at a time. None gets more than one request ahead of another. */
export async function send({ url }: Server, parts: Iterable<Part>, path?: string): Promise<void> {
  const connection = poster(url);
  try {
    let previous: Promise<unknown> = Promise.resolve();
    for (const { body } of parts) {
      const current = postReadings(connection, body, '', path);
      // It is awaited in the next round, and may fail before that.
      current.catch(() => {});
      await previous;
      previous = current;
    }
    await previous;
  } finally {
    connection.close();
  }
}

/** `drained` alone does not count what is still on the stream's topic. */
export function drained({ client }: Server, accepted = 0) {
  return until('all readings to be processed', async () => {
    const status = await client.call(ROUTES.status);
    return status.drained && status.readings.accepted >= accepted && status;
  });
}

/** For a recording that was played past HOUR_END_MS: the counts, the last window's rows and the alerts. */
export async function checkResults(server: Server, { devices, overloaded }: Recording, total: number): Promise<void> {
  const { readings } = await server.client.call(ROUTES.status);
  assert.deepEqual(readings, { accepted: total, rejected: 0, quarantined: 0, duplicates: 0, late: 0, unjudged: 0 });
  const query = { from: isoTime(HOUR_END_MS - 15 * MINUTE_MS), to: isoTime(HOUR_END_MS), limit: 1000 };
  let complete = 0;
  for await (const row of server.client.list(ROUTES.listFeatureRows, { params: { view: VIEW }, query }))
    if (row.reading_count === 15) complete++;
  assert.equal(complete, devices, 'Some devices have no complete window.');
  const alerts = await server.all(ROUTES.listAlerts, { query: { rule: 'compressor_overload' } });
  const alerted = new Set(alerts.map((alert) => alert.entity_id));
  assert.deepEqual([...alerted].sort(), overloaded, 'The overloads and their alerts differ.');
}

export async function checkForestRun(server: Server, { devices }: Recording): Promise<void> {
  const [run] = await server.all(ROUTES.listRuns, { params: { name: 'isolation_forest' } });
  assert.equal(run.scored, devices, `The forest left devices out: ${JSON.stringify(run)}`);
}

export function assertNear(found: unknown, expected: unknown, what: string): void {
  const isNear =
    typeof found === 'number' && typeof expected === 'number'
      ? Math.abs(found - expected) <= 1e-4 * Math.max(1, Math.abs(expected))
      : found === expected && found !== undefined;
  assert(isNear, `${what} is ${found}, not ${expected}.`);
}
