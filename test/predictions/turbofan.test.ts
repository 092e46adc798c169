// NASA's simulated engines (C-MAPSS FD001), with a quarter of them held out.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { HOUR_MS } from '@portent/time';
import { expect, test } from 'vitest';
import { portent, scratchFolder } from '../support/portent.ts';
import { PYTHON, PYTHON_ENVIRONMENT } from '../support/python.ts';
import { readCsv } from '../support/tables.ts';
import { hasTestData, testData } from '../support/test-data.ts';
import { START_MS, writeTable } from '../support/wearing-pumps.ts';

const CAP = 125;

test.skipIf(!PYTHON || !hasTestData)(
  'held-out engines are predicted within 12 cycles, with an interval that holds',
  async () => {
    const [names, ...lines] = String(gunzipSync(readFileSync(testData('datasets/turbofan/train-fd001.csv.gz'))))
      .trim()
      .split('\n')
      .map((line) => line.trim().split(','));
    const rows = lines.map((cells) => Object.fromEntries(names.map((name, at) => [name, Number(cells[at])])));
    const lastCycle = new Map(rows.map(({ engine_id, cycle }) => [engine_id, cycle]));
    const isHeldOut = ({ engine_id }) => engine_id % 4 === 0;
    const failures = [...lastCycle]
      .map(([engine_id, cycle]) => ({ engine_id, cycle }))
      .filter((one) => !isHeldOut(one));
    const folder = scratchFolder();
    writeTable(
      folder,
      'history.csv',
      rows.filter((row) => !isHeldOut(row)),
    );
    writeTable(folder, 'new.csv', rows.filter(isHeldOut));
    writeTable(folder, 'failures.csv', failures);
    const run = (command: string) =>
      portent(
        [...command.split(' '), '--start', '2024-01-01', '--step', '1h'],
        { ...PYTHON_ENVIRONMENT, PORTENT_PYTHON: PYTHON },
        folder,
      );
    expect(await run('train history.csv --failures failures.csv --horizon 125h --out trained')).toMatchObject({
      status: 0,
    });
    expect(await run('backtest new.csv --project trained/portent.yaml --out results')).toMatchObject({ status: 0 });

    // A prediction reads nothing later than itself, so each is what a record that was cut off there would give.
    const cases = readCsv(join(folder, 'results/predictions.csv'))
      .map((one) => ({
        ...one,
        left: lastCycle.get(Number(one.entity_id)) - (Date.parse(one.time) - START_MS) / HOUR_MS,
      }))
      .filter(({ left }) => left >= 5 && left <= 145)
      .map((one) => ({ ...one, truth: Math.min(CAP, one.left) }));
    const covered = cases.filter(({ lower, upper, truth }) => lower <= truth && truth <= upper);
    expect(cases.length).toBeGreaterThan(3400);
    expect(
      Math.hypot(...cases.map(({ prediction, truth }) => prediction - truth)) / Math.sqrt(cases.length),
    ).toBeLessThan(12);
    expect(covered.length / cases.length).toBeGreaterThan(0.75);
    expect(covered.length / cases.length).toBeLessThan(0.9);
  },
  300_000,
);
