import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openModel } from '@portent/inference/open';
import { fuseForest } from '@portent/onnx';
import ort from 'onnxruntime-node';
import { beforeAll, describe, expect, test } from 'vitest';
import { ROOT, scratchFolder } from '../support/portent.ts';
import { PYTHON } from '../support/python.ts';

describe.skipIf(!PYTHON)('an isolation forest from skl2onnx', () => {
  const folder = scratchFolder();
  beforeAll(() => void execFileSync(PYTHON, [join(ROOT, 'test/python/make_forests.py'), folder]));

  test.each(['plain', 'small-samples', 'scaled'])("is fused, and gives scikit-learn's scores: %s", async (name) => {
    const { session, isFused } = await openModel(join(folder, `${name}.onnx`));
    const { rows, scores } = JSON.parse(readFileSync(join(folder, `${name}.json`), 'utf8'));
    const found = await session.run({ X: new ort.Tensor('float32', rows.flat(), [rows.length, 6]) });
    expect(isFused).toBe(true);
    expect([...found.scores.data]).toEqual(scores.map((score) => expect.closeTo(score, 5)));
    expect([...found.label.data].map(Number)).toEqual(scores.map((score) => (score < 0 ? -1 : 1)));
  });

  test('runs as it is where fusing would change its answers', async () => {
    const path = join(folder, 'odd.onnx');
    expect(fuseForest(readFileSync(path))).toBeDefined();
    expect(await openModel(path)).toMatchObject({ isFused: false });
  });
});
