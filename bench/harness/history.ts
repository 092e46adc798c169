// A feature store with a simulated fleet's history, in a view of 45 features.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { Fleet } from '@portent/simulator';
import type { Server } from '@portent/test/portent';
import { floorTo, HOUR_MS, isoTime, MINUTE_MS } from '@portent/time';
import { poster } from '../http.ts';
import { type Bench, secondsOf } from './bench.ts';
import { drained, postReadings, VIEW } from './fleet.ts';
import { Peer } from './peer.ts';
import { coldChain } from './portent.ts';

export const FEATURES = 45;
const READINGS_IN_REQUEST = 5000;

export class History {
  readonly project;
  readonly readings: number;
  readonly rows: number;
  readonly #entityIds: string[];
  readonly #startMs: number;
  /** Past the grace of its last window. */
  readonly #endMs = floorTo(Date.now() - MINUTE_MS, HOUR_MS);

  constructor(bench: Bench) {
    const [devices, hours] = bench.size([2000, 12], [50, 2]);
    this.readings = devices * hours * 60;
    this.rows = devices * hours * 4;
    this.#startMs = this.#endMs - hours * HOUR_MS;
    this.#entityIds = this.#simulate(devices).devices.map(({ entity_id }) => entity_id);
    const { version, name, entities, streams, features } = coldChain();
    const view = { ...structuredClone(features[VIEW]), ttl: '1d' };
    for (let count = Object.keys({ ...view.aggregate, ...view.derive }).length; count < FEATURES; count++)
      view.derive[`extra_${count}`] = `humidity_mean / ${count}`;
    this.project = { version, name, entities, streams, features: { ...features, [VIEW]: view } };
  }

  /** Devices and times come in no order, so that a cache is no more help than it would be in use. */
  deviceOf(index: number): string {
    return this.#entityIds[(index * 7919) % this.#entityIds.length];
  }

  timeOf(index: number): string {
    const firstMs = this.#startMs + 16 * MINUTE_MS;
    return isoTime(firstMs + ((index * 104_729_123) % (this.#endMs - firstMs)));
  }

  async load(server: Server): Promise<void> {
    const fleet = this.#simulate(this.#entityIds.length);
    const connection = poster(server.url);
    for (let waiting: unknown[] = []; fleet.timeMs < this.#endMs; ) {
      waiting = waiting.concat(fleet.next());
      while (waiting.length >= (fleet.timeMs < this.#endMs ? READINGS_IN_REQUEST : 1))
        await postReadings(
          connection,
          JSON.stringify(waiting.splice(0, READINGS_IN_REQUEST)),
          '?history=true&more=true',
        );
    }
    await postReadings(connection, '[]', '?history=true');
    connection.close();
    await drained(server);
  }

  /** Oldest first. */
  async stored(server: Server) {
    const rows = await server.all(ROUTES.listFeatureRows, { params: { view: VIEW }, query: { limit: 1000 } });
    assert.equal(rows.length, this.rows);
    return rows;
  }

  /** Makes the folder a Feast repository with the same rows, each from when Portent has it: its end plus the grace. */
  async copyToFeast(server: Server, folder: string): Promise<Peer> {
    const lines = (await this.stored(server)).map(({ entity_id, window_end, values }) =>
      JSON.stringify({ device_id: entity_id, available_ms: Date.parse(window_end) + 30_000, ...values }),
    );
    writeFileSync(join(folder, 'features.ndjson'), lines.join('\n'));
    const feast = new Peer('feast');
    await feast.run('feast_store.py', ['load'], folder);
    return feast;
  }

  /** From `rows.csv` to `portent.<format>` in the folder. Gives rows a second, with the start of the command. */
  async trainingSet(server: Server, folder: string, count: number, format: string): Promise<number> {
    const [input, out] = [join(folder, 'rows.csv'), join(folder, `portent.${format}`)];
    const lines = Array.from({ length: count }, (_, row) => `${this.deviceOf(row)},${this.timeOf(row)},${row}\n`);
    writeFileSync(input, `device_id,at,row\n${lines.join('')}`);
    const seconds = await secondsOf(async () => {
      const args = [input, '--time', 'at', '--lookup', VIEW, '--out', out, '--json'];
      const { stdout, stderr } = await server.command('training-set', ...args);
      assert.equal(JSON.parse(stdout || '{}').lookups?.[0].coverage.present, count, stderr);
    });
    return count / seconds;
  }

  #simulate(devices: number): Fleet {
    return new Fleet({ devices, seed: 1, startMs: this.#startMs });
  }
}
