import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { scratchFolder } from '../support/data-folder.ts';
import { COLD_CHAIN, portent } from '../support/portent.ts';

const folder = scratchFolder();
afterAll(() => rmSync(folder, { recursive: true }));

async function run(...args: string[]): Promise<void> {
  const { status, stderr } = await portent(args, {}, folder);
  expect(status, stderr).toBe(0);
}

/** Alerts also say when they were made, by the wall clock. */
function filesIn(out: string): Record<string, string> {
  const names = readdirSync(join(folder, out), { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.includes('.'),
  );
  const read = (name: string) =>
    readFileSync(join(folder, out, name), 'utf8').replace(/"(created_at|updated_at|sla_deadline)":"[^"]*"/g, '');
  return Object.fromEntries(names.map((name) => [name, read(name)]));
}

test('a backtest writes the same files with and without workers', async () => {
  const attributes = ['--attributes', 'devices.csv'];
  const faults = ['pressure_loss:unit-00003@90m', 'pressure_loss:unit-00004@90m', 'compressor_overload:unit-00011@2h'];
  const fleet = ['--devices', '20', '--start', '2025-03-03T22:00:00Z', '--duration', '6h'];
  await run(
    'simulate',
    ...fleet,
    ...faults.flatMap((fault) => ['--fault', fault]),
    ...attributes,
    '--out',
    'readings.csv',
  );
  const backtest = (workers: string) =>
    run('backtest', 'readings.csv', '--project', COLD_CHAIN, ...attributes, '--workers', workers, '--out', workers);
  await Promise.all(['0', '3'].map(backtest));

  const alone = filesIn('0');
  expect(alone['alerts.jsonl']).toMatch(/unit-00003.*unit-00011/s);
  expect(alone['scores.csv']).toContain('isolation_forest');
  expect(filesIn('3')).toEqual(alone);
});
