import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COLD_CHAIN, portent, scratchFolder } from '../support/portent.ts';
import { PYTHON, python } from '../support/python.ts';
import { readCsv } from '../support/tables.ts';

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
