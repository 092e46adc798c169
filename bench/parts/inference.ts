// The same ONNX file behind the Open Inference Protocol, in Portent and in MLServer.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePorts } from '@portent/test/ports';
import { release } from '@portent/test/uploads';
import { type Bench, withFolder } from '../harness/bench.ts';
import { assertNear } from '../harness/fleet.ts';
import { Peer } from '../harness/peer.ts';
import { coldChain, withPortent } from '../harness/portent.ts';
import { type Case, CONNECTIONS, requestsPerSecond, requireWrk } from '../harness/wrk.ts';
import { boostedTrees } from '../trees.ts';

const COLUMNS = 10;
const MODEL = '/v2/models/trees';
const MEASURE = {
  work: `One-row REST inference, 100 trees, ${CONNECTIONS} connections`,
  unit: 'requests/s',
  target: { times: 10 },
};

export async function inference(bench: Bench): Promise<void> {
  requireWrk();
  const trees = boostedTrees(1, COLUMNS);
  const cases = Array.from({ length: 100 }, (_, value): Case => {
    const data = Array.from({ length: COLUMNS }, (_, column) => (value * (column + 1)) % 100);
    return {
      body: JSON.stringify({ inputs: [{ name: 'X', datatype: 'FP32', shape: [1, COLUMNS], data }] }),
      check: (answer) => assertNear(JSON.parse(answer).outputs[0].data[0], trees.predict(data), 'The prediction'),
    };
  });
  const { version, name, entities, streams } = coldChain();
  await bench.repeat(async () => {
    await withPortent({ version, name, entities, streams }, {}, async (server) => {
      await release(server, 'trees', { model: trees.file });
      bench.table.add(MEASURE, await requestsPerSecond(bench, `${server.url}${MODEL}/infer`, cases));
    });
    if (bench.options.peers) for (const workers of [0, 1]) await mlserver(bench, trees.file, cases, workers);
  });
}

function mlserver(bench: Bench, model: Buffer, cases: Case[], workers: number): Promise<void> {
  const peer = new Peer('mlserver');
  return withFolder(async (folder) => {
    const [http_port, grpc_port, metrics_port] = await freePorts(3);
    const server = { host: '127.0.0.1', http_port, grpc_port, metrics_port, debug: false, parallel_workers: workers };
    const batching = { max_batch_size: CONNECTIONS, max_batch_time: 0.005 };
    writeFileSync(join(folder, 'model.onnx'), model);
    writeFileSync(join(folder, 'settings.json'), JSON.stringify(server));
    writeFileSync(
      join(folder, 'model-settings.json'),
      JSON.stringify({ name: 'trees', implementation: 'mlserver_model.OnnxModel', ...batching }),
    );
    const url = `http://127.0.0.1:${http_port}${MODEL}`;
    const name = `MLServer ${peer.version('mlserver')} with batching, ${workers ? 'one worker' : 'one process'}`;
    await peer.serve('mlserver', ['start', '.'], folder, `${url}/ready`, async () =>
      bench.table.add(MEASURE, await requestsPerSecond(bench, `${url}/infer`, cases), name),
    );
  });
}
