import { describe, expect, test } from 'vitest';
import { minutes, readAll } from '../test-support/read-all.ts';

describe('the header', () => {
  test('is found between a title row and rows of units', async () => {
    const { sensors, values } = await readAll([
      '"TOA5","Mast","CR1000","1234","Std.32","CPU:mast.CR1","555","Hourly"',
      '"TIMESTAMP","RECORD","Batt","AirT"',
      '"TS","RN","Volts","Deg C"',
      '"","","Min","Avg"',
      '"2024-03-01 00:00:00",40,12.5,"NAN"',
      '"2024-03-01 01:00:00",41,12.4,-3.25',
    ]);
    expect(sensors).toEqual([
      { name: 'Batt', type: 'number', unit: 'Volts' },
      { name: 'AirT', type: 'number', unit: 'Deg C' },
    ]);
    expect(values).toEqual([
      [12.5, null],
      [12.4, -3.25],
    ]);
  });

  test('is found below a preamble that has times and numbers of its own', async () => {
    const { rows, notes } = await readAll([
      'Time Zone:,UTC +08:00',
      'Start:,2024-03-01 08:00:00',
      'Stop:,2024-03-01 09:00:00',
      'Maximum:,4.1',
      '',
      'No.,Time,Temperature',
      '1,2024-03-01 08:00:00,4.0',
      '2,2024-03-01 09:00:00,4.1',
      'End of report',
    ]);
    expect(rows).toEqual([
      ['log', '2024-03-01T00:00', 4],
      ['log', '2024-03-01T01:00', 4.1],
    ]);
    expect(notes).toContain('Skipped 4 lines above');
    expect(notes).toContain('line 9: "End of report"');
  });

  test('may be absent, or be numbers', async () => {
    expect((await readAll(['1709251200,20.5', '1709251260,21.5'])).rows).toHaveLength(2);
    expect((await readAll(['depth,10,20', ...minutes(3, (time) => `${time},1.5,2.5`)])).names).toEqual(['10', '20']);
  });

  test('takes group names where its own repeat', async () => {
    const data = minutes(3, (time) => `${time},1.5,2.5,3.5,4.5`);
    expect((await readAll([',In,,Out,', 'time,t,p,t,p', ...data])).names).toEqual(['In t', 'In p', 'Out t', 'Out p']);
    expect((await readAll(['time,t,p,t,p', ...data])).names).toEqual(['t', 'p', 't_2', 'p_2']);
  });

  test('may come again in another order, where exports were joined', async () => {
    const { values } = await readAll(['time,a,b', '2024-03-01 00:00,1,2', 'time,b,a', '2024-03-01 00:01,4,3']);
    expect(values).toEqual([
      [1, 2],
      [3, 4],
    ]);
  });

  test('does not swallow a first row that has a bad value', async () => {
    const { values, notes } = await readAll(['time,x', ...minutes(5, (time, at) => `${time},${at ? 1 : 'about 1'}`)]);
    expect(values.flat()).toEqual([null, 1, 1, 1, 1]);
    expect(notes).toContain('line 2: "about 1"');
  });
});

describe('the decimal mark', () => {
  const read = async (delimiter: string, cells: string[], options = {}) =>
    (
      await readAll(
        [`time${delimiter}x`, ...minutes(cells.length, (time, at) => `${time}${delimiter}"${cells[at]}"`)],
        options,
      )
    ).values.flat();

  test('follows the rest of the column', async () => {
    expect(await read(',', ['1,234', '2,5'])).toEqual([1.234, 2.5]);
    expect(await read(';', ['1,234', '2.5'])).toEqual([1234, 2.5]);
    expect(await read(';', ['1.234', '2,5'])).toEqual([1234, 2.5]);
    expect(await read(',', ['1,234', '987'])).toEqual([1234, 987]);
  });

  test('may show only late', async () => {
    expect((await read('\t', [...Array(3000).fill('1,234'), '2,5']))[0]).toBe(1.234);
    expect((await read('\t', [...Array(3000).fill('1'), '2,5'])).at(-1)).toBe(2.5);
  });

  test('is asked for when nothing tells', async () => {
    await expect(read(',', ['1,234', '2,345'])).rejects.toThrow(/line 2: "1,234".*--decimal "," for 1.234/);
    expect(await read(',', ['1,234', '2,345'], { decimal: '.' })).toEqual([1234, 2345]);
  });

  test('is not confused with the delimiter', async () => {
    await expect(readAll(['time,x', ...minutes(3, (time) => `${time},1,5`)])).rejects.toThrow('decimal commas');
  });
});

describe('entities', () => {
  const entities = async (lines: string[], options = {}) => [
    ...new Set((await readAll(lines, options)).rows.map((row) => row[0])),
  ];
  const pairs = (a: string, b: string) => minutes(4, (time) => `${time},${a},1.5\n${time},${b},2.5`);

  test('come from a telling name, and stay text', async () => {
    expect(await entities(['time,Device ID,x', ...pairs('007', 'pump 1')])).toEqual(['007', 'pump 1']);
  });

  test('come from whichever column tells apart rows of one time', async () => {
    expect(await entities(['time,wing,x', ...pairs('north', 'south')])).toEqual(['north', 'south']);
  });

  test('may first change far down the file', async () => {
    const block = (name: string) => minutes(3000, (time) => `${time},${name},1.5`);
    expect(await entities(['time,wing,x', ...block('north'), ...block('south')])).toEqual(['north', 'south']);
  });

  test('are not made of states, speeds or a serial number written once', async () => {
    const lines = [
      'time,phase,pump,Serial Number',
      ...minutes(6, (time, at) => `${time},${at < 3 ? 'heat' : 'cool'},${at % 2},${at ? '' : 'A1'}`),
    ];
    expect(await entities(lines)).toEqual(['log']);
    expect((await readAll(lines)).names).toEqual(['pump']);
  });

  test('follow the options', async () => {
    const lines = ['time,device,x', ...pairs('a', 'b')];
    expect(await entities(lines, { entityId: 'all' })).toEqual(['all']);
    expect(await entities(lines, { entityColumn: 'DEVICE' })).toEqual(['a', 'b']);
    await expect(entities(lines, { entityColumn: 'devcie' })).rejects.toThrow('Did you mean "device"?');
  });
});

describe('sensors', () => {
  test('exclude counters and elapsed time, but not what only resembles them', async () => {
    const line = (time: string, at: number) => `${at},${time},${at * 60},${40 + (at % 3)},${(at * 7) % 5}`;
    expect((await readAll(['#,time,Elapsed (s),Position,cycle time', ...minutes(8, line)])).names).toEqual([
      'Position',
      'cycle time',
    ]);
  });

  test('include one that starts late', async () => {
    const { values } = await readAll([
      'time,a,b',
      ...minutes(3000, (time, at) => `${time},1.5,${at === 2999 ? 7 : ''}`),
    ]);
    expect(values.at(-1)).toEqual([1.5, 7]);
  });

  test('leave out what is ignored, and say when that names nothing', async () => {
    const { names, notes } = await readAll(['time,a,label', ...minutes(2, (time) => `${time},1,0`)], {
      ignore: ['Label', 'b'],
    });
    expect(names).toEqual(['a']);
    expect(notes).toContain('--ignore "b" names no column');
  });
});
