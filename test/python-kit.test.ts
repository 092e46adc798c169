import { execFile } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { COLD_CHAIN, portent, ROOT, scratchFolder } from './support/portent.ts';
import { PYTHON, PYTHON_ENVIRONMENT } from './support/python.ts';
import { readCsv } from './support/tables.ts';

function python(args: string[]) {
  const env = { ...process.env, ...PYTHON_ENVIRONMENT, OMP_NUM_THREADS: '1' };
  return promisify(execFile)(String(PYTHON), args, { cwd: ROOT, env }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
}

test.skipIf(!PYTHON)(
  "the Python kit's own tests pass, against a running Portent",
  async () => {
    const { stdout } = await python(['-m', 'pytest', '-q', '-p', 'no:cacheprovider', 'packages/python']);
    expect(stdout).toMatch(/^\d+ passed/m);
  },
  300_000,
);

test.skipIf(!PYTHON)(
  "the example's script trains models that score",
  async () => {
    const folder = scratchFolder();
    await python(['examples/cold-chain/train/train.py', '--devices', '120', '--out', join(folder, 'models')]);
    const [project, readings] = [join(folder, 'portent.yaml'), join(folder, 'readings.csv')];
    copyFileSync(COLD_CHAIN, project);
    await portent(['simulate', '--devices', '3', '--duration', '1d', '--start', '2024-01-01', '--out', readings]);
    expect(await portent(['backtest', readings, '--project', project, '--out', folder])).toMatchObject({ status: 0 });
    expect(new Set(readCsv(join(folder, 'scores.csv')).map(({ model_id }) => model_id))).toEqual(
      new Set(['isolation_forest', 'autoencoder', 'dbscan_cohort']),
    );
  },
  300_000,
);
