import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readAll } from '../test-support/read-all.ts';

const timesOf = async (cells: string[], options = {}, header = 'time') =>
  (await readAll([`${header};x`, ...cells.map((cell) => `${cell};1`)], options)).times;

test.each([
  '2024-03-21T14:30:00Z',
  '2024-03-21 15:30:00+01:00',
  '2024-03-21 09:30:00 -0500',
  '2024-03-21 15:30:00 CET',
  '2024/3/21 14:30',
  '21.03.24 14:30:00,000',
  '21.3.2024 14.30.00',
  '3/21/2024, 2:30:00 PM',
  '14:30 21/03/2024',
  '21-Mar-24 14:30',
  '21. März 2024 14:30 Uhr',
  'March 21st, 2024 2:30 p.m.',
  'Thu Mar 21 14:30:00 UTC 2024',
  'Thu Mar 21 2024 15:30:00 GMT+0100 (Central European Standard Time)',
  '2024年3月21日 下午2:30',
  '20240321T143000Z',
  '20240321143000',
  '1711031400',
  '1711031400000',
  '1711031400000000000',
  '45372.604167',
])('reads %s', async (cell) => {
  expect(await timesOf([cell])).toEqual(['2024-03-21T14:30']);
});

test.each([
  ['Date;Time;x', '21.03.2024;2:30 PM;1'],
  ['Time;x;Date', '14:30;1;2024-03-21'],
  ['Date;Time;x', '45372;0,604166667;1'],
  ['Date;Hour;Minute;x', '20240321;14;30;1'],
  ['YY;MM;DD;hh;mm;x', '24;3;21;14;30;1'],
])('joins the columns %s', async (header, row) => {
  expect((await readAll([header, row])).rows).toEqual([['log', '2024-03-21T14:30', 1]]);
});

test('carries a date down to rows that leave it out', async () => {
  const { times } = await readAll(['Date,Time,x', '2024-03-01,23:00,1', ',23:30,2', '2024-03-02,00:00,3']);
  expect(times).toEqual(['2024-03-01T23:00', '2024-03-01T23:30', '2024-03-02T00:00']);
});

test('prefers a column that fixes the instant, and takes the others for no sensors', async () => {
  const { rows } = await readAll([
    'local,epoch time,x',
    '2024-03-21 18:30,1711031400,1',
    '2024-03-21 18:31,1711031460,2',
  ]);
  expect(rows[0]).toEqual(['log', '2024-03-21T14:30', 1]);
});

describe('day or month', () => {
  test('follows the steps across midnight', async () => {
    expect(await timesOf(['03/04/24 23:00', '03/04/24 23:30', '03/05/24 00:00'])).toContain('2024-03-05T00:00');
    expect(await timesOf(['03/04/24 23:00', '03/04/24 23:30', '04/04/24 00:00'])).toContain('2024-04-04T00:00');
  });

  test('uses a date far down the column', async () => {
    const cells = [...Array(5000).fill('03/04/2024'), '13/04/2024'];
    expect((await timesOf(cells))[0]).toBe('2024-04-03T00:00');
  });

  test('stops when nothing settles it, and spells the option for its caller', async () => {
    const cells = ['03/04/2024 10:00', '03/04/2024 11:00'];
    await expect(timesOf(cells)).rejects.toThrow(/line 2: .*"03\/04\/2024 10:00".*--date-order dmy for 2024-04-03/);
    await expect(timesOf(cells, { spelling: 'query' })).rejects.toThrow('date_order=mdy for 2024-03-04');
    expect(await timesOf(cells, { dateOrder: 'mdy' })).toContain('2024-03-04T10:00');
  });

  test('does not guess between daily and monthly rows', async () => {
    await expect(timesOf(['01/01/2024', '02/01/2024', '03/01/2024'])).rejects.toThrow('--date-order');
  });

  test('reads any hourly series that crosses a midnight', async () => {
    const start = fc.integer({ min: 0, max: 24 * 3650 });
    const property = fc.asyncProperty(start, fc.boolean(), async (hour, isDayFirst) => {
      const times = Array.from({ length: 30 }, (_, at) =>
        new Date(Date.UTC(2020, 0, 1, hour + at)).toISOString().slice(0, 16),
      );
      const cells = times.map((time) => time.replace(/(\d+)-(\d+)-(\d+)T/, isDayFirst ? '$3/$2/$1 ' : '$2/$3/$1 '));
      expect(await timesOf(cells)).toEqual(times);
    });
    await fc.assert(property, { seed: 2, numRuns: 200 });
  });
});

describe('zones', () => {
  test('come from the header unless an option says otherwise', async () => {
    const header = 'Date Time, GMT-05:00';
    expect(await timesOf(['2024-03-21 09:30'], {}, header)).toEqual(['2024-03-21T14:30']);
    expect(await timesOf(['2024-03-21 09:30'], { timezone: 'Europe/Berlin' }, header)).toEqual(['2024-03-21T08:30']);
  });

  test('tell apart the two passes of a repeated hour, whichever way the file runs', async () => {
    const cells = ['00:30', '01:00', '01:30', '02:00', '02:30', '02:00', '02:30', '03:00'].map(
      (clock) => `2024-10-27 ${clock}`,
    );
    const expected = cells.map((_, at) => new Date(Date.UTC(2024, 9, 26, 22, 30 + at * 30)).toISOString().slice(0, 16));
    expect(await timesOf(cells, { timezone: 'Europe/Berlin' })).toEqual(expected);
    expect(await timesOf(cells.toReversed(), { timezone: 'Europe/Berlin' })).toEqual(expected);
  });

  test('are asked for when an abbreviation has several meanings', async () => {
    await expect(timesOf(['2024-03-21 20:00 IST'])).rejects.toThrow('--timezone');
    expect(await timesOf(['2024-03-21 20:00 IST'], { timezone: 'Asia/Kolkata' })).toEqual(['2024-03-21T14:30']);
  });
});

test.each([
  [['10:00', '11:00'], 'gives no date'],
  [['0.0', '0.5'], 'gives no date'],
  [['1.70925E+12', '1.70925E+12'], 'A spreadsheet has rounded it'],
])('refuses %j as times', async (cells, message) => {
  await expect(timesOf(cells)).rejects.toThrow(message);
});
