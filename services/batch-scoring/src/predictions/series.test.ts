import { migrate } from '@portent/database';
import { expect, test } from 'vitest';
import { scratchDatabase } from '../../../../test/support/database.ts';
import { findRun, nextRunNumber } from '../runs/stored-runs.ts';
import { BATCH_SCORING } from '../schema.ts';
import { predictionsOfRun, Series } from './series.ts';

const RUN_ID = '0cd468fe-9d6f-4116-bb0e-ae549319c880';

test('the runs and predictions of release 0.1.0 open after the migrations, and still stand', async () => {
  const database = await scratchDatabase({ ...BATCH_SCORING, migrations: BATCH_SCORING.migrations.slice(0, 3) });
  const report = { run_id: RUN_ID, status: 'succeeded', trigger: 'schedule', due_at: '1970-01-01T00:00:01.000Z' };
  await database.query(
    `INSERT INTO batch_scoring.runs (run_id, model_id, kind, entity, due_ms, window_ms, late, report, published)
     VALUES ($1, 'risk', 'predictions', 'student', 1000, 0, false, $2, true)`,
    [RUN_ID, report],
  );
  await database.query(`INSERT INTO batch_scoring.series (model_id, entity) VALUES ('risk', 'student')`);
  await database.query(`INSERT INTO batch_scoring.predictions VALUES (1, 3, 1, 0.75, 's1', 'HIGH', '{"band":"HIGH"}')`);
  await database.query(`INSERT INTO batch_scoring.latest VALUES (1, 's1', 42, 'HIGH')`);
  await migrate(database, BATCH_SCORING);

  const run = await findRun(database, RUN_ID);
  const { value: predictions } = await database.transaction((sql) => predictionsOfRun(sql, run).next());
  expect(run.report).toEqual(report);
  expect(predictions).toMatchObject([
    { entity_id: 's1', prediction: 0.75, band: 'HIGH', model_version: 3, time: report.due_at },
  ]);
  const series = await Series.open(database, { name: 'risk', entity: { name: 'student' } });
  expect(await series.digestsOf(database, ['s1', 's2'])).toEqual(new Map([['s1', 42]]));
  expect(await nextRunNumber(database)).toBeGreaterThan(run.number);
});
