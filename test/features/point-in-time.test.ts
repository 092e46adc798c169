// One server, whose clock only moves forward: each test takes its own pumps and a later stretch of time.
import { readFileSync } from 'node:fs';
import { ROUTES } from '@portent/contracts';
import { openRows, ParquetStream } from '@portent/files';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { type Deployment, deployEmbedded } from '../support/deployments.ts';
import {
  closeThrough,
  PLANT,
  plantReadings,
  rowsOf,
  rowsOfSet,
  sendFlow,
  trainingSet,
  writeScratchFile,
} from '../support/plant.ts';
import type { Server } from '../support/portent.ts';
import { at } from '../support/small-project.ts';

let deployment: Deployment;
let server: Server;
beforeAll(async () => {
  deployment = await deployEmbedded(writeScratchFile('portent.yaml', PLANT));
  ({ server } = deployment);
});
afterAll(() => deployment.stop());

const BY_PUMP = { time: 'at', lookup: 'flow_5m=pump' };
const spine = (...rows: string[][]) => ['pump,at', ...rows.map(String)].join('\n');
const litresOf = ({ rows }) => rows.map((row) => row['flow_5m.litres']);
const lookUp = async (view: string, id: string, time?: string) =>
  (await server.client.call(ROUTES.lookUpFeatures, { body: { view, entity_ids: [id], at: time } })).items[0];
const upload = (view: string, body: unknown) =>
  server.client.call(ROUTES.uploadFeatureRows, { params: { view }, body });

describe('look-ups and training sets', () => {
  beforeAll(async () => {
    await sendFlow(server, [
      { pump_id: 'a', at: at(1), litres: 10 },
      { pump_id: 'a', at: at(6), litres: 20 },
    ]);
    await closeThrough(server, 12);
  });

  test('a row expires at the same moment online and in a training set', async () => {
    const times = [at(4, 59), at(5), at(9, 59), at(10), at(20), at(20, 1)];
    const online = await Promise.all(times.map((time) => lookUp('flow_5m', 'a', time)));
    expect(online.map(({ status, age_seconds }) => [status, age_seconds])).toEqual([
      ['missing', null],
      ['present', 0],
      ['present', 299],
      ['present', 0],
      ['present', 600],
      ['stale', 601],
    ]);
    const offline = await trainingSet(server, spine(...times.map((time) => ['a', time])), BY_PUMP);
    expect(litresOf(offline)).toEqual([null, 10, 10, 20, 20, null]);
    expect(online.map(({ values }) => values?.litres ?? null)).toEqual(litresOf(offline));
  });

  test('each input row gives one output row, in order: repeated, unknown, keyless and timeless ones too', async () => {
    const rows = [
      ['a', at(11)],
      ['a', at(11)],
      ['nobody', at(11)],
      ['', at(11)],
      ['a', 'soon'],
      ['a', at(5)],
    ];
    const built = await trainingSet(server, spine(...rows), BY_PUMP);
    expect(litresOf(built)).toEqual([20, 20, null, null, null, 10]);
    expect(built.set.notes).toEqual(['1 row without a readable time got no features (line 6: "soon").']);
  });

  test('a gap takes the features from that long before', async () => {
    expect(litresOf(await trainingSet(server, spine(['a', at(11)]), { ...BY_PUMP, gap: '2m' }))).toEqual([10]);
  });

  test('the mean of no values is null, online and in every format', async () => {
    expect((await lookUp('flow_5m', 'a')).values).toEqual({ litres: 20, power: null, bar: null, mode: null });
    const args = [writeScratchFile('rows.csv', spine(['a', at(11)])), '--time', 'at', '--lookup', 'flow_5m=pump'];
    expect((await server.command('training-set', ...args)).stdout).toBe(
      `pump,at,flow_5m.litres,flow_5m.power,flow_5m.bar,flow_5m.mode\na,${at(11)},20,,,\n`,
    );
  });

  test('a late reading is a new revision: earlier times do not see it, and it replaces no newer value', async () => {
    await sendFlow(server, { pump_id: 'a', at: at(2), litres: 30 });
    await server.drained();
    expect(await rowsOf(server, 'flow_5m', 'a')).toMatchObject([
      { revision: 2, values: { litres: 20 } },
      { revision: 1 },
    ]);
    expect(litresOf(await trainingSet(server, spine(['a', at(7)]), BY_PUMP))).toEqual([10]);
    expect(await lookUp('flow_5m', 'a')).toMatchObject({ window_end: at(10), values: { litres: 20 } });

    await sendFlow(server, { pump_id: 'a', at: at(7), litres: 60 });
    await server.drained();
    expect((await lookUp('flow_5m', 'a')).values?.litres).toBe(40);
    expect(litresOf(await trainingSet(server, spine(['a', at(11)], ['a', at(19)]), BY_PUMP))).toEqual([20, 40]);
  });

  test('a recorded set is built as it was after history has corrected its features', async () => {
    await sendFlow(server, { pump_id: 'b', at: at(1), litres: 10 }, { history: true });
    const first = await trainingSet(server, spine(['b', at(6)], ['b', at(11)]), BY_PUMP);
    expect(litresOf(first)).toEqual([10, 10]);
    await sendFlow(
      server,
      [1, 6].map((minute) => ({ pump_id: 'b', at: at(minute, 30), litres: 50 })),
      { history: true },
    );
    expect(litresOf(await trainingSet(server, spine(['b', at(6)], ['b', at(11)]), BY_PUMP))).toEqual([30, 50]);
    expect(await rowsOfSet(server, first.set.training_set_id)).toEqual(first.rows);
  });

  test('no live reading, on time or late, changes a training set for a time that the clock has passed', async () => {
    const reading = fc.record({ step: fc.nat(150), late: fc.oneof(fc.constant(0), fc.nat(1500)), litres: fc.nat(500) });
    const rounds = fc.sample(fc.array(reading, { minLength: 8, maxLength: 20 }), { seed: 51, numRuns: 6 });
    let second = 20 * 60;
    let before = { body: '', litres: [] };
    for (const round of rounds) {
      const readings = round.map(({ step, late, litres }, index) => {
        second += step;
        return { pump_id: `c${index % 2}`, at: at(0, second - late), litres };
      });
      await sendFlow(server, [...readings, { pump_id: 'clock', at: at(0, second), litres: 0 }]);
      if (before.body) expect(litresOf(await trainingSet(server, before.body, BY_PUMP))).toEqual(before.litres);
      const times = Array.from({ length: 200 }, (_, index) => [`c${index % 2}`, at(0, second - 17 * index)]);
      before = { body: spine(...times), litres: litresOf(await trainingSet(server, spine(...times), BY_PUMP)) };
      expect(before.litres.some((litres) => litres !== null)).toBe(true);
    }
    expect((await rowsOf(server, 'flow_5m', 'c0')).some(({ revision }) => revision > 1)).toBe(true);
  });

  test('a set of many rows, which is joined in memory, agrees with look-ups through every revision and expiry', async () => {
    const rows = Array.from({ length: 900 }, (_, index) => [['a', 'b', 'c0', 'c1'][index % 4], at(0, 10 * index)]);
    const online = [];
    for (const [pump, time] of rows) online.push(await lookUp('flow_5m', pump, time));
    const built = await trainingSet(server, spine(...rows), BY_PUMP);
    expect(litresOf(built)).toEqual(online.map(({ values }) => values?.litres ?? null));
    const count = (wanted: string) => online.filter(({ status }) => status === wanted).length;
    const set = await server.client.call(ROUTES.getTrainingSet, { params: { id: built.set.training_set_id } });
    expect(set.lookups[0].coverage).toEqual({
      present: count('present'),
      stale: count('stale'),
      missing: count('missing'),
    });
  });
});

describe('feature tables and labels', () => {
  test('a table is looked up like a view, and a correction is a revision', async () => {
    const csv =
      'site_id;as_of;staff;region;is_open\nnorth;2024-02-01;3,5;=A1;yes\nnorth;2024-03-01;4,5;hill;no\nsouth;2024-02-01;many;x;no\n';
    const { stdout, stderr } = await server.command('upload', 'site_facts', writeScratchFile('sites.csv', csv));
    expect(stdout).toBe('Uploaded 2 rows to site_facts, 2 of them new or changed.\nRejected 1 row.\n');
    expect(stderr).toContain('sites.csv:4: rejected: "staff" must be a number, but is "many"');
    expect((await lookUp('site_facts', 'north', '2024-02-20')).values).toEqual({
      staff: 3.5,
      region: '=A1',
      open: true,
    });
    expect((await lookUp('site_facts', 'north', '2024-01-31')).status).toBe('missing');
    expect((await lookUp('site_facts', 'north')).status).toBe('stale');

    const march = { site_id: 'north', as_of: '2024-03-01', staff: 4.5, region: 'hill', is_open: false };
    expect(await upload('site_facts', march)).toMatchObject({ accepted: 1, changed: 0 });
    expect(await upload('site_facts', { ...march, staff: 5 })).toMatchObject({ changed: 1 });
    expect(await rowsOf(server, 'site_facts')).toMatchObject([{ revision: 1 }, { revision: 2, values: { staff: 5 } }]);
    await expect(upload('flow_5m', march)).rejects.toThrow('Send them to flow');
  });

  test('a table without times stands from its upload, and an unchanged row is not stored again', async () => {
    const put = (text: string) => server.command('upload', 'pump_facts', writeScratchFile('pumps.csv', text));
    await put('pump_id,rating\na,1\nb,2\n');
    expect((await put('pump_id,rating\na,1\nb,\n')).stdout).toContain('1 of them new or changed');
    expect([(await lookUp('pump_facts', 'a')).values, (await lookUp('pump_facts', 'b')).values]).toEqual([
      { rating: 1 },
      { rating: null },
    ]);
    expect((await lookUp('pump_facts', 'a', at(0))).status).toBe('missing');
  });

  test('labels are the rows of a set over several views and keys, which stays as it was when they are corrected', async () => {
    const put = (body) => server.client.call(ROUTES.uploadLabels, { params: { name: 'lab' }, body });
    await put([
      { pump_id: 'a', sampled_at: at(11), iron: 2, site: 'north' },
      { pump_id: 'b', sampled_at: at(6), iron: 1 },
      { pump_id: 'b', sampled_at: at(600), iron: 9 },
    ]);
    const query = { labels: 'lab', lookup: ['flow_5m', 'site_facts=site'], to: at(100) };
    const first = await trainingSet(server, undefined, query);
    expect(first.rows).toMatchObject([
      { entity_id: 'b', time: at(6), iron: 1, 'flow_5m.litres': 30, 'site_facts.staff': null },
      { entity_id: 'a', time: at(11), iron: 2, 'flow_5m.litres': 20, 'site_facts.staff': 5, 'site_facts.open': false },
    ]);
    await put({ pump_id: 'a', sampled_at: at(11), iron: 3, site: 'north' });
    await upload('site_facts', { site_id: 'north', as_of: '2024-03-01', staff: 6 });
    expect((await trainingSet(server, undefined, query)).rows[1]).toMatchObject({ iron: 3, 'site_facts.staff': 6 });
    expect(await rowsOfSet(server, first.set.training_set_id)).toEqual(first.rows);
    expect(await server.all(ROUTES.listLabels, { params: { name: 'lab' }, query: { entity_id: 'a' } })).toMatchObject([
      { revision: 2 },
    ]);
    await expect(trainingSet(server, undefined, { labels: 'lab', lookup: 'site_facts' })).rejects.toThrow(
      'site_facts=FIELD',
    );
  });
});

test('a table keeps its rows when fields come, go or change type, and is asked in its own zone', async () => {
  const fields = 'timezone: Europe/Berlin\n    fields: { area: {}, region: { type: number }, staff: {} }';
  const text = PLANT.replace(/fields: \{ staff.*/, fields);
  await server.client.call(ROUTES.applyProject, { body: { text } });
  expect((await lookUp('site_facts', 'north', '2024-03-01 00:30')).values).toEqual({
    area: null,
    region: null,
    staff: 3.5,
  });
  expect((await lookUp('site_facts', 'north', '2024-03-01 01:00')).values).toMatchObject({ staff: 6 });
});

describe('portent training-set', () => {
  const file = () =>
    writeScratchFile(
      'rows.csv',
      'At;from;to;code;price;note\n01.03.2024 01:11;a;b;007;1,5;=1+1\n13.03.2024 01:11;a;b;12;2;\n',
    );
  const args = ['--time', 'at', '--timezone', 'Europe/Berlin', '--lookup', 'flow_5m=from', '--lookup', 'flow_5m=to'];

  test('keeps the columns of a spreadsheet export, and names a view that is asked by two keys after them', async () => {
    const [header, line] = (await server.command('training-set', file(), ...args)).stdout.split('\n');
    expect(header).toMatch(/^At,from,to,code,price,note,flow_5m@from.litres,.*,flow_5m@to.litres,/);
    expect(line).toBe(`01.03.2024 01:11,a,b,007,1.5,"'=1+1",20,,,,50,,,`);
  });

  test('leaves text as it is, also where it looks like numbers or like no value, and keeps a row with only a key', async () => {
    const rows = [`a,${at(11)},12 A,None,1.10,1`, `a,${at(11)},12 V,NA,1.1,NA`, 'a,,,,,'];
    const body = ['pump,at,code,class,version,count', ...rows].join('\n');
    const { stdout } = await server.command(
      'training-set',
      writeScratchFile('rows.csv', body),
      '--time',
      'at',
      '--lookup',
      'flow_5m=pump',
    );
    expect(
      stdout
        .trim()
        .split('\n')
        .slice(1)
        .map((line) => line.split(',').slice(0, 6).join()),
    ).toEqual(rows);
    expect((await trainingSet(server, body, BY_PUMP)).rows[1]).toMatchObject({
      code: '12 V',
      class: 'NA',
      count: null,
    });
  });

  test('keeps the types that a Parquet file declares', async () => {
    const columns = Object.entries({ pump: 'string', at: 'time', version: 'string', weight: 'number' } as const);
    const parquet = new ParquetStream(columns.map(([name, type]) => ({ name, type })));
    const body = Buffer.concat([parquet.add([['a'], [Date.parse(at(11))], ['1.10'], [2]]), parquet.finish()]);
    const { set, rows } = await trainingSet(server, body, BY_PUMP);
    expect([set.columns[3].type, rows[0].version]).toEqual(['number', '1.10']);
  });

  test('writes Parquet with types, and the same file again from the recorded definition', async () => {
    const [out, again] = [writeScratchFile('set.parquet', ''), writeScratchFile('again.parquet', '')];
    const set = JSON.parse((await server.command('training-set', file(), ...args, '--out', out, '--json')).stdout);
    expect(set.columns.slice(0, 7).map(({ type }) => type)).toEqual([
      'time',
      'string',
      'string',
      'string',
      'number',
      'string',
      'number',
    ]);
    expect(set.lookups[0].coverage).toEqual({ present: 1, stale: 1, missing: 0 });
    for await (const { cells } of (await openRows(out, { time: 'At', keys: [], timezone: 'UTC' })).batches)
      expect(cells[0].slice(0, 8)).toEqual([at(11), 'a', 'b', '007', '1.5', '=1+1', '20', '']);
    await server.command('training-set', '--id', set.training_set_id, '--out', again);
    expect(readFileSync(again)).toEqual(readFileSync(out));
  });

  test.each([
    [
      ['--time', 'att', '--lookup', 'flow_5m=from'],
      'rows.csv: There is no column "att" for the time. Did you mean "At"?',
    ],
    [['--time', 'note', '--lookup', 'flow_5m=from'], 'The column "note" holds no times'],
    [['--time', 'at', '--lookup', 'flow_5=from'], 'Did you mean "flow_5m"?'],
    [['--time', 'at', '--lookup', 'flow_5m'], 'There is no column "pump_id"'],
    [['--time', 'at', '--lookup', 'flow_5m=from', '--out', 'set.xlsx'], 'must end in .csv, .parquet or .ndjson'],
    [['--time', 'at', '--lookup', 'flow_5m=from', '--from', '2024-01-01'], 'choose among labels'],
  ])('refuses %j', async (flags, message) => {
    expect(await server.command('training-set', file(), ...flags)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });
});

describe('raw readings and quality', () => {
  test('readings come back in pages, stored or still open, with flags and what was out of range', async () => {
    const sent = plantReadings(['raw'], [1000, 1012]).flatMap((reading) => [reading, { ...reading, litres: 2000 }]);
    await sendFlow(server, sent);
    await server.drained();
    const query = { entity_id: 'raw', from: at(1000, 1), limit: 3 };
    const read = await server.all(ROUTES.listReadings, { params: { stream: 'flow' }, query });
    expect(read.map(({ time, values, raw }) => [time, raw?.litres ?? values.litres])).toEqual(
      sent.slice(2).map(({ at, litres }) => [at, litres]),
    );
    expect(read.slice(0, 2)).toMatchObject([
      { flags: [], values: { power: sent[2].litres * sent[2].bar, mode: sent[2].mode } },
      { flags: ['RANGE_VIOLATION'], values: { litres: null } },
    ]);
  });

  test('quality gives nulls, range, distribution and freshness', async () => {
    await sendFlow(server, [
      { pump_id: 'q', at: at(2001), litres: 1, bar: 4, mode: 'auto' },
      { pump_id: 'q', at: at(2006), litres: 2, mode: 'auto' },
      { pump_id: 'q', at: at(2011), litres: 6, mode: 'hand' },
    ]);
    await closeThrough(server, 2016);
    const query = { from: at(2000), to: at(2016) };
    expect(await server.client.call(ROUTES.getQuality, { params: { view: 'flow_5m' }, query })).toMatchObject({
      rows: 3,
      is_sample: false,
      entities: { present: 1 },
      features: [
        {
          name: 'litres',
          nulls: 0,
          min: 1,
          max: 6,
          mean: 3,
          percentiles: expect.objectContaining({ 50: 2, 75: 4 }),
          age_seconds: 60,
        },
        { name: 'power' },
        { name: 'bar', count: 1, null_share: 2 / 3, std: null, last_value_at: at(2005), age_seconds: 660 },
        {
          name: 'mode',
          top_values: [
            { value: 'auto', count: 2 },
            { value: 'hand', count: 1 },
          ],
        },
      ],
    });
  });
});
