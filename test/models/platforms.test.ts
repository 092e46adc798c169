// Other versions of Node, other machines, newer models, and the licences of what is bundled.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { whyNoOnnxRuntime } from '@portent/inference';
import { field } from '@portent/onnx';
import { expect, onTestFinished, test } from 'vitest';
import { NODE_24 } from '../support/node-24.ts';
import { echoModel } from '../support/onnx-graphs.ts';
import { writeScratchFile } from '../support/plant.ts';
import { ROOT, Server } from '../support/portent.ts';
import { release } from '../support/uploads.ts';

const halves = echoModel({ x: 10 });

async function up(settings = {}): Promise<Server> {
  const project = writeScratchFile('portent.yaml', 'version: 1\nname: bare\nentities: {}\n');
  const server = await Server.up(['--project', project, '--data-dir', join(dirname(project), 'data')], settings);
  onTestFinished(() => server.process.stop());
  return server;
}

test.skipIf(!NODE_24)('half-precision tensors work on a Node that has Float16Array', async () => {
  const server = await up({ TEST_NODE: NODE_24 });
  await release(server, 'echo', { model: halves });
  const body = JSON.stringify({ inputs: [{ name: 'x', datatype: 'FP16', shape: [2], data: [1.5, -0.25] }] });
  const answer = await fetch(`${server.url}/v2/models/echo/infer`, { method: 'POST', body });
  expect(await answer.json()).toMatchObject({ outputs: [{ datatype: 'FP16', data: [1.5, -0.25] }] });
});

test('a model of too new an IR version is refused with the fix', async () => {
  // Of a field that comes twice, protobuf takes the last.
  const model = Buffer.concat([halves, field(1, 99)]);
  await expect(release(await up(), 'new', { model })).rejects.toThrow(
    /has ONNX IR version 99, and Portent reads up to \d+\. Export it/,
  );
});

test('an Intel Mac is told that ONNX models cannot run', () => {
  expect(whyNoOnnxRuntime({ platform: 'darwin', arch: 'x64' })).toContain('no binary for Intel Macs');
  expect(whyNoOnnxRuntime({ platform: 'darwin', arch: 'arm64' })).toBeUndefined();
});

test("every bundled package has the terms of its licence, and ONNX Runtime its third parties' notices", () => {
  const [, ...sections] = readFileSync(join(ROOT, 'dist/THIRD-PARTY-LICENSES.txt'), 'utf8').split(
    /\n={80}\n(?=\S+ \d\S* \()/,
  );
  const withoutTerms = sections.filter((text) => !/permission|redistribution|public domain/i.test(text));
  expect(withoutTerms.map((text) => text.split('\n')[0])).toEqual([]);
  expect(sections.find((text) => text.startsWith('onnxruntime-node'))).toMatch(
    /THIRD PARTY SOFTWARE NOTICES.*protobuf/is,
  );
});

test('the image has the library that Node 26 is linked with', () => {
  expect(readFileSync(join(ROOT, 'deploy/Dockerfile'), 'utf8')).toMatch(/apt-get install .*libatomic1/);
});
