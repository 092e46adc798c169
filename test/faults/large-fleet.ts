// A simulated fleet whose runs have five shards, and a way to hold a run in the middle.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { Database } from '@portent/database';
import { hourAt, MANIFEST, rootModel } from '../support/motors.ts';
import { eventually, type Server, scratchFolder } from '../support/portent.ts';

export const FLEET = 9100;
/** The baseline gives its first scores at the end of this hour. */
export const LEARNED_HOURS = 12;

export const folder = scratchFolder();
export const project = join(folder, 'portent.yaml');
writeFileSync(join(folder, 'root.onnx'), rootModel(0.005));
writeFileSync(join(folder, 'root.yaml'), JSON.stringify({ ...MANIFEST, file: 'root.onnx', threshold: 0.9 }));
writeFileSync(
  project,
  `version: 1
name: motors
entities: { motor: {} }
streams: { power: { entity: motor, key: id, time: at, grace: 0s, fields: { amps: {} } } }
features: { hourly: { stream: power, window: 1h, ttl: 1h, aggregate: { amps_max: max(amps) } } }
models:
  usual: { type: baseline, features: hourly, schedule: "0 12-23 * * *", learn: 10h }
  root: { features: hourly, schedule: "0 12-23 * * *", initial: root.yaml, retries: 0 }
  load: { entity: motor, retries: 0 }
`,
);

export const idOf = (motor: number) => `m${10_000 + motor}`;

/** Thirty neighbours fail in the last hour of learning. Each hour another few motors are silent, which moves the shards. */
export function readingsOf(hour: number) {
  return Array.from({ length: FLEET }, (_, motor) => ({
    id: idOf(motor),
    at: hourAt(hour + 0.5),
    amps:
      20 +
      (motor % 50) +
      Math.sin(motor * (hour + 1) ** 2) +
      (hour >= 11 && motor >= 8000 && motor < 8030 ? 100 + motor / 1000 : 0),
  })).filter((_, motor) => hour < LEARNED_HOURS || motor % 100 !== hour);
}

/** Sends the hours from `from` until `to`, and closes the last. */
export async function sendHours(server: Server, from: number, to: number): Promise<void> {
  const send = (body: object[]) => server.client.call(ROUTES.sendReadings, { params: { stream: 'power' }, body });
  for (let hour = from; hour < to; hour++) await send(readingsOf(hour));
  await send([{ id: idOf(0), at: hourAt(to), amps: 0 }]);
}

/** While it holds, a run's first shard commits, and every other waits just before its commit. */
export async function shardGate(databaseUrl: string) {
  const database = new Database(databaseUrl);
  await database.query(`CREATE TABLE gate (model text);
    CREATE FUNCTION wait_at_gate() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      WHILE EXISTS (SELECT FROM gate JOIN batch_scoring.active_runs ON model_id = model WHERE number = NEW.run)
      LOOP PERFORM pg_sleep(0.05); END LOOP;
      RETURN NEW;
    END $$;
    CREATE TRIGGER gate BEFORE UPDATE ON batch_scoring.shards FOR EACH ROW WHEN (NEW.number > 0) EXECUTE FUNCTION wait_at_gate()`);
  return {
    database,
    hold: (model: string) => database.query('INSERT INTO gate VALUES ($1)', [model]),
    open: () => database.query('DELETE FROM gate'),
    reachedBy: (shards: number) =>
      eventually(`${shards} shards to wait`, async () => {
        const waiting = await database.query(
          "SELECT FROM pg_stat_activity WHERE query LIKE 'UPDATE batch_scoring.shards%' AND state = 'active'",
        );
        const done = await database.query(
          'SELECT FROM batch_scoring.shards JOIN batch_scoring.active_runs a ON a.number = run JOIN gate ON model = model_id WHERE totals IS NOT NULL',
        );
        return waiting.length === shards && done.length === 1;
      }),
  };
}
