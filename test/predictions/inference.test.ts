import { readdirSync, readFileSync } from 'node:fs';
import { ROUTES } from '@portent/contracts';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DEPLOYMENTS_IF_LONG, type Deployment, deployOnKafka } from '../support/deployments.ts';
import { linearModel } from '../support/onnx.ts';
import { centringModel, echoModel, pickingModel, runawayModel } from '../support/onnx-graphs.ts';
import { writeScratchFile } from '../support/plant.ts';
import { eventually, Server, scratchFolder } from '../support/portent.ts';
import { PYTHON, python } from '../support/python.ts';
import { hasTestData, testData } from '../support/test-data.ts';
import { publish, release } from '../support/uploads.ts';

const project = writeScratchFile('portent.yaml', 'version: 1\nname: bare\nentities: {}\n');
const ECHOED = [
  ['BOOL', 9, [true, false]],
  ['UINT8', 2, [0, 255]],
  ['INT8', 3, [-128, 127]],
  ['UINT16', 4, [0, 65535]],
  ['INT16', 5, [-32768, 1]],
  ['INT32', 6, [-(2 ** 31), 7]],
  ['UINT32', 12, [0, 2 ** 32 - 1]],
  ['INT64', 7, [-5, 2 ** 53 - 1]],
  ['UINT64', 13, [0, 2 ** 53 - 1]],
  ['FP16', 10, [1.5, -0.25]],
  ['FP32', 1, [0.5, null]],
  ['FP64', 11, [0.1, -1e300]],
  ['BYTES', 8, ['', 'süd 東 "NaN"']],
].map(([datatype, type, data]) => ({
  type,
  tensor: { name: String(datatype).toLowerCase(), datatype, shape: [2], data },
}));
const ECHO = {
  name: 'echo',
  request: { inputs: ECHOED.map(({ tensor }) => tensor) },
  outputs: ECHOED.map(({ tensor }) => ({ ...tensor, name: `${tensor.name}_out` })),
};
const echoFile = echoModel(Object.fromEntries(ECHOED.map(({ tensor, type }) => [tensor.name, type])));

const rowOf = (data: unknown[]) => ({ inputs: [{ name: 'X', datatype: 'FP32', shape: [1, data.length], data }] });

async function ask(server: Server, path: string, body?: unknown, headers = {}) {
  const text = typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
  const response = await fetch(`${server.url}/v2${path}`, {
    method: body === undefined ? 'GET' : 'POST',
    body: text,
    headers,
  });
  const bytes = Buffer.from(await response.arrayBuffer());
  const jsonLength = Number(response.headers.get('inference-header-content-length') ?? bytes.length);
  return {
    status: response.status,
    ...JSON.parse(String(bytes.subarray(0, jsonLength))),
    bytes: bytes.subarray(jsonLength),
  };
}

async function releaseCases(server: Server) {
  const folder = testData('cases/models');
  const cases = [];
  for (const name of readdirSync(folder).flatMap((file) => /^(.+)\.onnx$/.exec(file)?.[1] ?? [])) {
    const weights = readdirSync(folder).filter((file) => file.startsWith(name) && file.endsWith('.data'));
    const parts = Object.fromEntries(weights.map((file) => [file, readFileSync(`${folder}/${file}`)]));
    await release(server, name, { model: readFileSync(`${folder}/${name}.onnx`), ...parts });
    cases.push({ name, ...JSON.parse(readFileSync(`${folder}/${name}.json`, 'utf8')) });
  }
  return cases;
}

async function callWithTriton({ url }: Server, cases: unknown[], environment = {}) {
  const { hostname, port } = new URL(url);
  const addresses = [0, 1].map((offset) => `${hostname}:${Number(port) + offset}`);
  const file = writeScratchFile('cases.json', JSON.stringify(cases));
  return JSON.parse((await python(['test/python/triton_client.py', ...addresses, file], environment)).stdout);
}

describe.each(DEPLOYMENTS_IF_LONG.filter(({ isAvailable }) => isAvailable))('$name', ({ deploy, isKafka }) => {
  let deployment: Deployment;
  let server: Server;
  beforeAll(async () => {
    deployment = await (isKafka ? deployOnKafka(project, ['online-scoring']) : deploy(project));
    server = deployment.server;
    await release(server, 'echo', { model: echoFile });
    await release(server, 'linear', { model: linearModel([1, 10]) });
  });
  afterAll(() => deployment.stop());

  test.skipIf(!hasTestData || isKafka)("real models give their known outputs, also to Triton's client", async () => {
    const cases = await releaseCases(server);
    expect(cases).toHaveLength(9);
    for (const { name, request, outputs } of cases) {
      const close = (data) => data.map((value) => (typeof value === 'number' ? expect.closeTo(value, 4.7) : value));
      const answer = await ask(server, `/models/${name}/infer`, request);
      expect(answer).toMatchObject({ model_name: name, model_version: '1' });
      expect(answer.outputs, name).toEqual(outputs.map((output) => ({ ...output, data: close(output.data) })));
    }
    if (PYTHON) await callWithTriton(server, cases);
  });

  test.skipIf(!PYTHON)("Triton's client gets every datatype back, and the protocol's errors", async () => {
    const causes = [
      /no input "nothing". Expected "bool" as BOOL \[-1\]/,
      /no model "nobody"/,
      /no version "9". Expected 1\./,
    ];
    const expected = (codes) =>
      causes.map((cause, at) => expect.stringMatching(new RegExp(`${codes[at]} .*${cause.source}`)));
    expect(await callWithTriton(server, [ECHO])).toEqual({
      http: expected([400, 404, 404]),
      grpc: expected(['INVALID_ARGUMENT', 'NOT_FOUND', 'NOT_FOUND']),
    });
  });

  test('a release and a rollback under load fail no request, and hold as soon as they are answered', async () => {
    await release(server, 'busy', { model: linearModel([1]) });
    const versions = new Set();
    let isRunning = true;
    const callers = Array.from({ length: 8 }, async (_, caller) => {
      while (isRunning) {
        const { status, model_version, outputs } = await ask(server, '/models/busy/infer', rowOf([caller]));
        expect([status, outputs?.[0].data]).toEqual([200, [caller * Number(model_version)]]);
        versions.add(model_version);
      }
    });
    const changes = (async () => {
      const servedNow = async () => (await ask(server, '/models/busy/infer', rowOf([1]))).model_version;
      for (const version of [2, 3]) {
        await eventually('a request', () => versions.has(String(version - 1)));
        expect((await release(server, 'busy', { model: linearModel([version]) })).canary?.verdict).toBe('warned');
        expect([await servedNow(), await servedNow()]).toEqual([`${version}`, `${version}`]);
      }
      await expect(release(server, 'busy', { model: linearModel([1, 1]) })).rejects.toThrow(
        /canary blocked: version 4 fails a request.* Expected "X" as FP32 \[-1, 2\]/,
      );
      await server.client.call(ROUTES.rollBack, { params: { name: 'busy' } });
      expect([await servedNow(), await servedNow()]).toEqual(['2', '2']);
    })().finally(() => {
      isRunning = false;
    });
    await Promise.all([changes, ...callers]);
  });

  test('usage counts the requests of every replica, by version', async () => {
    await release(server, 'counted', { model: pickingModel() });
    await publish(server, 'counted', { model: pickingModel() });
    for (const index of [0, 1, 2, 7]) await ask(server, '/models/counted/infer', rowOf([index]));
    await ask(server, '/models/counted/versions/2/infer', { inputs: [{ ...rowOf([0, 1]).inputs[0], shape: [2, 1] }] });
    const { items } = await server.client.call(ROUTES.getUsage, { params: { name: 'counted' } });
    expect(items).toMatchObject([
      { version: 2, via: 'infer', requests: 1, rows: 2, refused: 0 },
      { version: 1, via: 'infer', requests: 4, rows: 3, refused: 1, errors: 0 },
    ]);
    expect(items[1].latency_ms?.p99).toBeGreaterThanOrEqual(Number(items[1].latency_ms?.p50));
    expect((await server.command('models', 'usage', 'counted')).stdout).toMatch(/^1 +infer +4 +3 +1 +0 +0 +[\d.]+ ms/m);
  });

  if (isKafka) return;

  test('health, metadata and the index', async () => {
    await publish(server, 'draft', { model: linearModel([2]) });
    expect(await ask(server, '/')).toMatchObject({
      name: 'portent',
      extensions: ['binary_tensor_data', 'model_repository'],
    });
    expect(await ask(server, '/health/ready')).toMatchObject({ status: 200, ready: true, live: true });
    expect(await ask(server, '/models/linear')).toMatchObject({
      versions: ['1'],
      platform: 'onnx_onnxv1',
      inputs: [{ name: 'X', datatype: 'FP32', shape: [-1, 2] }],
    });
    expect(await ask(server, '/models/draft/ready')).toMatchObject({
      status: 404,
      error: expect.stringContaining('promote draft 1'),
    });
    expect((await ask(server, '/models/draft/versions/1/infer', rowOf([4]))).outputs[0].data).toEqual([8]);
    const index = await server.client.call(ROUTES.repositoryIndex);
    expect(index).toContainEqual({ name: 'draft', state: 'UNAVAILABLE', reason: 'no version is released' });
    expect(await server.client.call(ROUTES.repositoryIndex, { body: { ready: true } })).toHaveLength(index.length - 1);
  });

  test('every datatype comes back from JSON, with all digits of a large integer', async () => {
    expect((await ask(server, '/models/echo/infer', ECHO.request)).outputs).toEqual(ECHO.outputs);
    const body = JSON.stringify({ ...ECHO.request, outputs: [{ name: 'int64_out' }, { name: 'fp32_out' }] })
      .replace('-5', '"-9223372036854775807"')
      .replace('[0.5,null]', '[NaN,-Infinity]');
    const response = await fetch(`${server.url}/v2/models/echo/infer`, { method: 'POST', body });
    expect(await response.text()).toMatch(/\[-9223372036854775807,9007199254740991\].*\[null,null\]/);
  });

  test('a raw body is the only input, even one that begins like gzip', async () => {
    const body = Buffer.from(new Float32Array([1, 2, 3, 4]).buffer);
    body.set([0x1f, 0x8b]);
    const { outputs, bytes } = await ask(server, '/models/linear/infer', body, {
      'inference-header-content-length': '0',
    });
    expect(outputs).toEqual([{ name: 'y', datatype: 'FP32', shape: [2, 1], parameters: { binary_data_size: 8 } }]);
    expect([bytes.readFloatLE(0), bytes.readFloatLE(4)]).toEqual([expect.closeTo(21, 1), 43]);
  });

  const [good] = rowOf([1, 2]).inputs;
  test.each([
    ['linear', { inputs: [{ ...good, shape: [2, 1] }] }, 400, 'has the shape [2, 1]. Expected "X" as FP32 [-1, 2].'],
    ['linear', { inputs: [{ ...good, datatype: 'FP64' }] }, 400, 'has the datatype "FP64". Expected "X" as FP32'],
    ['linear', { inputs: [{ ...good, name: 'x' }] }, 400, 'no input "x". Expected "X"'],
    ['linear', { inputs: [] }, 400, '"X" is missing'],
    [
      'linear',
      { inputs: [{ ...good, shape: [1e12, 2] }] },
      400,
      'has 2 values, and its shape [1000000000000, 2] needs',
    ],
    ['linear', { inputs: [{ ...good, data: [1, 'two'] }] }, 400, '"two" as its value 1; expected a number or null'],
    ['linear', { inputs: [{ ...good, data: [[1], [2]] }] }, 400, 'not nested as its shape'],
    ['linear', { inputs: [good], outputs: [{ name: 'z' }] }, 400, 'no output "z". Expected any of "y"'],
    ['linear', { inputs: [good], outputs: [{ name: 'y', parameters: { classification: 2 } }] }, 400, 'an extension'],
    ['linear', '{"inputs": [', 400, 'not valid JSON'],
    ['lineer', { inputs: [good] }, 404, 'Did you mean "linear"?'],
    ['linear/versions/latest', { inputs: [good] }, 404, 'no version "latest". Expected 1.'],
  ])('%s refuses %j', async (model, body, status, cause) => {
    const { bytes: _none, ...answer } = await ask(server, `/models/${model}/infer`, body);
    expect(answer).toEqual({ status, error: expect.stringContaining(cause) });
  });

  test('batched equals unbatched, and a request that the model fails on harms none beside it', async () => {
    await release(server, 'picking', { model: pickingModel() });
    await release(server, 'centring', { model: centringModel() });
    const many = Array.from({ length: 200 }, (_, at) => (at % 25 === 9 ? 99 : at % 3));
    const picked = await Promise.all(many.map((index) => ask(server, '/models/picking/infer', rowOf([index]))));
    expect(picked.map(({ status, outputs }) => outputs?.[0].data[0] ?? status)).toEqual(
      many.map((index) => (index === 99 ? 400 : 10 * (index + 1))),
    );
    const centred = await Promise.all(many.map((value) => ask(server, '/models/centring/infer', rowOf([value]))));
    expect(new Set(centred.map(({ outputs }) => outputs[0].data[0]))).toEqual(new Set([0]));
  });
});

describe('with a key, and room for three small models', () => {
  const environment = { PORTENT_MODEL_MEMORY_MB: '2', PORTENT_API_KEY: 'a-key-of-sixteen-characters' };
  const headers = { authorization: `Bearer ${environment.PORTENT_API_KEY}` };
  const weights = [1, 2, 3, 4, 5];
  let server: Server;
  beforeAll(async () => {
    server = await Server.up(['--project', project, '--data-dir', scratchFolder()], environment);
    for (const weight of weights) await release(server, `m${weight}`, { model: linearModel([weight, 0]) });
  });
  afterAll(() => server.process.stop());
  const infer = (name: string, value: number) => ask(server, `/models/${name}/infer`, rowOf([value, 0]), headers);

  test('five are served at once, and one that could never fit names the setting', async () => {
    const asked = [...weights, ...weights, ...weights];
    const answers = await Promise.all(asked.map((weight) => infer(`m${weight}`, 1)));
    expect(answers.map(({ outputs }) => outputs[0].data[0])).toEqual(asked);
    expect((await server.client.call(ROUTES.repositoryIndex)).filter(({ reason }) => reason === '')).toHaveLength(3);
    await release(server, 'large', { model: linearModel(new Array(200_000).fill(1)) });
    expect(await ask(server, '/models/large/ready', undefined, headers)).toMatchObject({
      status: 503,
      error: expect.stringMatching(/needs 4 MB, and all models may have 2. Raise PORTENT_MODEL_MEMORY_MB/),
    });
  });

  test('a request on which a model runs away fails alone', async () => {
    await release(server, 'runaway', { model: runawayModel(100, 'memory') });
    const names = ['runaway', 'm1', 'm2'];
    await Promise.all(names.map((name) => infer(name, 1)));
    const answers = await Promise.all([1, 500, 3].flatMap((value) => names.map((name) => infer(name, value))));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 500, 200, 200, 200, 200, 200]);
    expect(answers[3].error).toMatch(/Version 1 of runaway failed on this input: .* was stopped/);
  });

  test('all but the probes ask for the key', async () => {
    expect([(await ask(server, '/models/m1')).status, (await ask(server, '/health/live')).status]).toEqual([401, 200]);
  });

  test.skipIf(!PYTHON)("Triton's client needs the key, over HTTP and gRPC", async () => {
    await release(server, 'echo', { model: echoFile });
    const { http, grpc } = await callWithTriton(server, [ECHO], environment);
    expect([http[3], grpc[3]]).toEqual([expect.stringContaining('401'), expect.stringContaining('UNAUTHENTICATED')]);
  });
});
