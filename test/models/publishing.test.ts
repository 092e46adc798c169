import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROUTES } from '@portent/contracts';
import { parseManifest } from '@portent/project';
import { loadProject } from '@portent/project-files';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { linearModel } from '../support/onnx.ts';
import {
  attributes,
  constant,
  floats,
  input,
  model,
  node,
  output,
  runawayModel,
  withWeightsIn,
  zipMapModel,
} from '../support/onnx-graphs.ts';
import { Server, scratchFolder } from '../support/portent.ts';
import { at, writeSmallProject } from '../support/small-project.ts';
import { hasTestData, testData } from '../support/test-data.ts';
import { publish } from '../support/uploads.ts';

const INPUTS = { X: ['amps_max', 'volts_mean'] };

let server;
beforeAll(async () => {
  server = await Server.up(['--project', writeSmallProject(), '--data-dir', scratchFolder()]);
});
afterAll(() => server?.process.stop());

const send = (parts, name = 'trial') => publish(server, name, parts);
const example = (amps_max, rest) => ({ inputs: { amps_max, volts_mean: 0 }, ...rest });
const examplesOf = (...rows) => ({ version: 1, rows });
const download = async (route, params) =>
  Buffer.from(await (await server.client.request(route, { params })).arrayBuffer());

function writeFolder(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), Buffer.isBuffer(content) ? content : JSON.stringify(content));
  }
  return folder;
}

describe('examples', () => {
  const parts = {
    model: linearModel([0.01, 0]),
    'fan.onnx': linearModel([0.02, 0]),
    manifest: { inputs: INPUTS, cohorts: { fan: { file: 'fan.onnx', score: 'value / 2' } } },
  };

  test('a converted model that gives other results is refused, with the rows', async () => {
    const good = [example(10, { output: 0.1 }), example(10, { cohort: 'fan', output: 0.2, score: 0.1 })];
    expect((await send({ ...parts, examples: examplesOf(...good) })).examples.name).toBe('examples');
    const bad = [
      example(20, { cohort: 'fan', score: 0.4 }),
      example(30, { cohort: 'new', output: 0.301 }),
      example(200, { output: 2 }),
    ];
    await expect(send({ ...parts, examples: examplesOf(...good, ...bad) })).rejects.toThrow(
      [
        'does not reproduce 3 of the 5 examples in examples:',
        '  row 3 (fan.onnx): expected the score 0.4, got 0.2',
        '  row 4 (model): expected the output 0.301, got 0.3',
        '  row 5 (model): its score 2 is not in [0, 1]',
      ].join('\n'),
    );
  });

  test('those that would check nothing are refused', async () => {
    await expect(send({ ...parts, examples: examplesOf(example(1)) })).rejects.toThrow(
      'expected an "output", a "score" or both',
    );
    await expect(send({ model: parts.model, examples: examplesOf(example(1, { score: 0 })) })).rejects.toThrow(
      'Examples need a manifest',
    );
    await expect(send({ model: parts.model, manifest: { inputs: INPUTS, examples: 'e.json' } })).rejects.toThrow(
      '"e.json", which was not sent',
    );
  });
});

test('files for cohorts are refused where no entity can have a cohort', () => {
  const project = loadProject(writeSmallProject());
  const role = { project, view: project.views.get('visits_1m'), sensors: [] };
  const manifest = Buffer.from('inputs: { X: [steps] }\ncohorts: { fan: { file: fan.onnx } }');
  expect(() => parseManifest(manifest, 'm.yaml', role)).toThrow('m.yaml:2:1: cohorts: a guest has no cohort');
});

test('batched equals unbatched: a model whose result for a row depends on the other rows is refused', async () => {
  const centred = model(
    node('value = MatMul(X, W)'),
    node('mean = ReduceMean(value)'),
    node('y = Sub(value, mean)'),
    constant('W', [2, 1], [1, 0]),
    input('X', 2),
    output('y'),
  );
  await expect(send({ model: centred, manifest: { inputs: INPUTS } })).rejects.toThrow('0 alone and -0.5 among others');
});

test.each([
  ['numbers', attributes.ints('classlabels_int64s', [0, 300])],
  ['texts', attributes.texts('classlabels_strings', ['fine', 'faulty'])],
])('a ZipMap of %s keeps its name and becomes a tensor, and the file stays as it was sent', async (_, labels) => {
  const { signature, version } = await send({
    model: zipMapModel(labels),
    manifest: { inputs: INPUTS, output: { name: 'probabilities', column: 1 } },
    examples: examplesOf(example(Math.log(3), { score: 0.25 })),
  });
  expect(signature.outputs).toEqual([{ name: 'probabilities', type: 'float32', shape: [-1, 2] }]);
  expect(await download(ROUTES.getVersionFile, { name: 'trial', version, file: 'model' })).toEqual(zipMapModel(labels));
});

describe('weights in a second file', () => {
  const push = (path) => server.command('models', 'push', 'trial', path, '--json');

  test('are found by the command, also in sub-folders and under one name for each cohort', async () => {
    const folder = writeFolder({
      'model.onnx': withWeightsIn('data/w'),
      'data/w': floats([0.01, 0]),
      'fan/model.onnx': withWeightsIn('data/w'),
      'fan/data/w': floats([0.02, 0]),
      'examples.json': examplesOf(example(10, { score: 0.1 }), example(10, { cohort: 'fan', score: 0.2 })),
      'model.yaml': { inputs: INPUTS, cohorts: { fan: { file: 'fan/model.onnx' } }, examples: 'examples.json' },
    });
    const namesOf = async (file) => JSON.parse((await push(join(folder, file))).stdout).files.map(({ name }) => name);
    expect(await namesOf('model.onnx')).toEqual(['model.onnx', 'data/w']);
    expect(await namesOf('model.yaml')).toEqual(['model.onnx', 'data/w', 'fan/model.onnx', 'fan/data/w']);
    const { latest_version: version } = await server.client.call(ROUTES.getModel, { params: { name: 'trial' } });
    const stored = await download(ROUTES.getVersionFile, { name: 'trial', version, file: 'fan/data/w' });
    expect(stored).toEqual(floats([0.02, 0]));
  });

  test("may be sent without their folder, but never stand in for another model's", async () => {
    const parts = { model: withWeightsIn('data/w'), w: floats([0.01, 0]) };
    expect((await send(parts)).files).toHaveLength(2);
    const manifest = { inputs: INPUTS, cohorts: { fan: { file: 'fan.onnx' } } };
    await expect(send({ ...parts, manifest, 'fan.onnx': withWeightsIn('fan/w') })).rejects.toThrow(
      '"fan.onnx" keeps weights in "fan/w", which was not sent',
    );
  });

  test("are refused outside the model's folder, by the service and by the command", async () => {
    const folder = writeFolder({
      w: floats([1, 1]),
      'in/up.onnx': withWeightsIn('../w'),
      'in/link.onnx': withWeightsIn('link'),
    });
    symlinkSync('../w', join(folder, 'in/link'));
    const why = "not a file inside the model's folder";
    await expect(send({ model: withWeightsIn(join(folder, 'w')), w: floats([1, 1]) })).rejects.toThrow(why);
    await expect(send({ model: linearModel([1]), '../w': floats([1]) })).rejects.toThrow('cannot name a file');
    expect(await push(join(folder, 'in/up.onnx'))).toMatchObject({ status: 2, stderr: expect.stringContaining(why) });
    expect((await push(join(folder, 'in/link.onnx'))).stderr).toContain("a link that leaves the model's folder");
  });
});

describe('a model that runs away', () => {
  test('is refused when it hangs or exhausts memory, and the service goes on', async () => {
    await expect(send({ model: runawayModel(-1, 'time') })).rejects.toThrow('gave no answer in 5 s');
    await expect(send({ model: runawayModel(-1, 'memory'), manifest: { inputs: INPUTS } })).rejects.toThrow(
      'wanted over 1024 MB',
    );
    expect((await send({ model: linearModel([1]) })).stage).toBe('draft');
  });

  test('only on real rows fails that run, and the next run loads it again', async () => {
    const { version } = await send({ model: runawayModel(250, 'memory'), manifest: { inputs: INPUTS } }, 'linear');
    await server.client.call(ROUTES.promote, { params: { name: 'linear', version }, body: { stage: 'release' } });
    const body = [200, 300, 200, 200].map((volts, minute) => ({ motor_id: 'm', at: at(minute), amps: 10, volts }));
    await server.client.call(ROUTES.sendReadings, { params: { stream: 'power' }, body });
    await server.drained();
    const runs = await server.all(ROUTES.listRuns, { params: { name: 'linear' } });
    expect(runs.reverse().slice(0, 3)).toMatchObject([
      { status: 'succeeded', scored: 1 },
      { status: 'failed', scored: 0, error: expect.stringContaining('MB of memory, and was stopped') },
      { status: 'succeeded', scored: 1 },
    ]);
  });
});

test('NaN is refused where JSON cannot hold it, so that every answer stays valid JSON', async () => {
  const root = model(node('y = Sqrt(X)'), input('X', 1), output('y'));
  const parts = { model: root, manifest: { inputs: { X: ['a'] } } };
  await expect(send({ ...parts, examples: examplesOf({ inputs: { a: -1 }, output: 0 }) })).rejects.toThrow(
    'expected the output 0, got NaN',
  );
  await expect(send({ ...parts, manifest: Buffer.from('metrics: { auc: .nan }') })).rejects.toThrow(
    'metrics.auc: expected a number',
  );
  await expect(send({ ...parts, profile: Buffer.from('{"rows": NaN}') })).rejects.toThrow('JSON has no NaN');
});

describe.skipIf(!hasTestData)('models of real exporters', () => {
  const files = hasTestData ? readdirSync(testData('cases/models')).filter((file) => file.endsWith('.onnx')) : [];

  test.each(files)('%s publishes bare, and with a manifest gives the known results', async (file) => {
    const path = testData('cases/models', file);
    const { request, outputs } = JSON.parse(readFileSync(path.replace(/onnx$/, 'json'), 'utf8'));
    const { signature } = JSON.parse((await server.command('models', 'push', 'real', path, '--json')).stdout);
    expect(signature.outputs.map(({ name, shape }) => [name, shape.slice(1)])).toEqual(
      outputs.map(({ name, shape }) => [name, shape.slice(1)]),
    );

    const [{ name, shape, data }, ...others] = request.inputs;
    const [result, width] = [outputs.at(-1), data.length / shape[0]];
    const features = Array.from({ length: width }, (_, column) => `f${column}`);
    const columns = result.data.length / shape[0];
    const rows = Array.from({ length: shape[0] }, (_, row) => ({
      inputs: Object.fromEntries(features.map((feature, column) => [feature, data[row * width + column]])),
      output: result.data[(row + 1) * columns - 1],
    })).filter((row) => ![row.output, ...Object.values(row.inputs)].includes(null));
    const scoring = {
      inputs: { [name]: features },
      output: { name: result.name, column: columns - 1, score: 'clamp(value, 0, 1)' },
      examples: 'examples.json',
    };
    // A model that takes text cannot score a view, so its manifest only describes it.
    const manifest = { file: path, metrics: { rows: rows.length }, ...(others.length === 0 && scoring) };
    const folder = writeFolder({ 'model.yaml': manifest, 'examples.json': examplesOf(...rows) });
    expect(await server.command('models', 'push', 'real', join(folder, 'model.yaml'))).toMatchObject({ status: 0 });
  });
});
