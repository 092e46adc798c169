import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { portent, Server, scratchFolder } from '../support/portent.ts';
import { PYTHON } from '../support/python.ts';
import { writeSmallProject } from '../support/small-project.ts';
import { startMlflow } from './server.ts';

describe.skipIf(!PYTHON)('import from a real MLflow server', () => {
  let mlflow;
  let server;
  beforeAll(async () => {
    server = await Server.up(['--project', writeSmallProject(), '--data-dir', scratchFolder()]);
    mlflow = await startMlflow();
  }, 240_000);
  afterAll(() => Promise.all([mlflow?.stop(), server?.process.stop()]));

  const push = (...args) =>
    portent(['models', 'push', 'linear', ...args, '--json', '--url', server.url], { MLFLOW_TRACKING_URI: mlflow.url });

  /** With the examples of that MLflow version. */
  function writeManifest(version) {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'examples.json'), JSON.stringify(mlflow.examples[version - 1]));
    const lines = ['inputs: { X: [amps_max, volts_mean] }', 'examples: examples.json', 'metrics: { misses: 3 }'];
    writeFileSync(join(folder, 'net.yaml'), lines.join('\n'));
    return join(folder, 'net.yaml');
  }

  test("a version comes with its weight file, and its run's parameters and last metrics", async () => {
    const { stdout, stderr } = await push('models:/motor net/2');
    expect(stderr).toContain('The metric "loss" is "NaN", and is left out.');
    const { files, manifest } = JSON.parse(stdout);
    expect(files).toMatchObject([{ name: 'model.onnx' }, { bytes: 3600 }]);
    expect(manifest.source).toBe(`models:/motor net/2 at ${mlflow.url}`);
    expect(manifest.parameters).toEqual({ seed: 2, rate: 1e-5, shuffle: true, library: '1.10', hidden: 300 });
    expect(manifest.metrics).toEqual({ auc: 0.925, misses: 0 });
  });

  test('an alias gives its version, which reproduces what Python computed and can be released', async () => {
    const { stdout } = await push('models:/motor net@champion', '--manifest', writeManifest(1), '--stage', 'release');
    expect(JSON.parse(stdout)).toMatchObject({
      stage: 'release',
      manifest: { description: 'The first network', parameters: { seed: 1 }, metrics: { auc: 0.8625, misses: 3 } },
    });
    const other = await push('models:/motor net@champion', '--manifest', writeManifest(2));
    expect(other.stderr).toContain('does not reproduce 3 of the 3 examples');
  });

  test.each([
    ['models:/motor net/9', 'version=9) not found'],
    ['models:/motor net@loser', 'alias loser not found'],
    ['models:/pickled/1', 'holds no ONNX model, only ["sklearn"]'],
  ])('%s is refused with the cause', async (reference, cause) => {
    expect((await push(reference)).stderr).toContain(cause);
  });
});
