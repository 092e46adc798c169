// The newest features of one device in each request, from Portent and from Feast's feature server on SQLite.
import assert from 'node:assert/strict';
import { freePorts } from '@portent/test/ports';
import type { Bench } from '../harness/bench.ts';
import { assertNear, VIEW } from '../harness/fleet.ts';
import { FEATURES, History } from '../harness/history.ts';
import { withPortent } from '../harness/portent.ts';
import { type Case, CONNECTIONS, requestsPerSecond, requireWrk } from '../harness/wrk.ts';

type Values = Record<string, unknown>;

const MEASURE = {
  work: `Online look-up of ${FEATURES} features over HTTP, ${CONNECTIONS} connections`,
  unit: 'requests/s',
  target: { times: 20 },
};

export async function lookUp(bench: Bench): Promise<void> {
  requireWrk();
  const history = new History(bench);
  let newest = new Map<string, Values>();
  const casesOf = (request: (id: string) => object, read: (answer: string) => Values) =>
    Array.from({ length: newest.size }, (_, index): Case => {
      const id = history.deviceOf(index);
      return {
        body: JSON.stringify(request(id)),
        check(answer) {
          const [found, expected] = [read(answer), Object.entries(newest.get(id) ?? {})];
          assert.equal(expected.length, FEATURES);
          for (const [name, value] of expected) assertNear(found[name], value, `${name} of ${id}`);
        },
      };
    });

  await withPortent(history.project, {}, async (server, folder) => {
    await history.load(server);
    newest = new Map((await history.stored(server)).map((row) => [row.entity_id, row.values]));
    const own = casesOf(
      (id) => ({ view: VIEW, entity_ids: [id] }),
      (answer) => JSON.parse(answer).items[0].values,
    );
    await bench.repeat(async () =>
      bench.table.add(MEASURE, await requestsPerSecond(bench, `${server.url}/api/v1/features/lookup`, own)),
    );
    if (!bench.options.peers) return;

    const feast = await history.copyToFeast(server, folder);
    await server.process.stop();
    const cases = casesOf((id) => ({ feature_service: 'all', entities: { device_id: [id] } }), valuesOfFeast);
    // Its docs advise twice the cores plus one.
    for (const workers of bench.size([1, 2, 5], [1])) {
      const [port] = await freePorts(1);
      const url = `http://127.0.0.1:${port}`;
      const args = `serve --host 127.0.0.1 --port ${port} --workers ${workers} --no-access-log --max-requests 0 --registry_ttl_sec 600`;
      const name = `Feast ${feast.version('feast')} on SQLite, ${workers} ${workers === 1 ? 'worker' : 'workers'}`;
      await feast.serve('feast', args.split(' '), folder, `${url}/health`, () =>
        bench.repeat(async () =>
          bench.table.add(MEASURE, await requestsPerSecond(bench, `${url}/get-online-features`, cases), name),
        ),
      );
    }
  });
}

function valuesOfFeast(answer: string): Values {
  const { metadata, results } = JSON.parse(answer);
  return Object.fromEntries(metadata.feature_names.map((name: string, at: number) => [name, results[at].values[0]]));
}
