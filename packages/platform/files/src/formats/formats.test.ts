import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { strToU8, zipSync } from 'fflate';
import { parquetWriteBuffer } from 'hyparquet-writer';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { minutes, readAll, recordsOf } from '../test-support/read-all.ts';

const CSV = 'time,Kühler,on\n2024-03-01 00:00,1.5,true\n2024-03-01 00:01,-2,false\n';
const ROWS = [
  ['log', '2024-03-01T00:00', 1.5, 1],
  ['log', '2024-03-01T00:01', -2, 0],
];
const OBJECTS = [
  { time: '2024-03-01 00:00', Kühler: 1.5, on: true },
  { time: '2024-03-01 00:01', Kühler: -2, on: false },
];

function workbook(sheets: Record<string, string>): Buffer {
  const names = Object.keys(sheets);
  const parts = {
    'xl/workbook.xml': `<workbook><sheets>${names.map((name, at) => `<sheet name="${name}" r:id="r${at}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': names
      .map((_, at) => `<Relationship Id="r${at}" Target="worksheets/${at}.xml"/>`)
      .join(''),
    'xl/styles.xml': '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
    'xl/sharedStrings.xml': '<sst><si><t>time</t></si><si><r><t>K&#252;h</t></r><r><t>ler</t></r></si></sst>',
    ...Object.fromEntries(
      names.map((name, at) => [`xl/worksheets/${at}.xml`, `<sheetData>${sheets[name]}</sheetData>`]),
    ),
  };
  return Buffer.from(zipSync(Object.fromEntries(Object.entries(parts).map(([path, xml]) => [path, strToU8(xml)]))));
}

const XLSX = workbook({
  Cover: '<row><c t="inlineStr"><is><t>Report</t></is></c></row>',
  Data:
    '<row r="2"><c r="B2" t="s"><v>0</v></c><c t="s"><v>1</v></c><c t="inlineStr"><is><t>on</t></is></c></row>' +
    '<row><c r="B3" s="1"><v>45352</v></c><c><f>3/2</f><v>1.5</v></c><c t="b"><v>1</v></c></row>' +
    '<row><c r="B4" s="1"><v>45352.000694444447</v></c><c><v>-2</v></c><c t="b"><v>0</v></c></row>',
});

const PARQUET = Buffer.from(
  parquetWriteBuffer({
    rowGroupSize: 1,
    columnData: [
      { name: 'time', data: [new Date('2024-03-01T00:00Z'), new Date('2024-03-01T00:01Z')], type: 'TIMESTAMP' },
      { name: 'Kühler', data: [1.5, -2], type: 'DOUBLE' },
      { name: 'on', data: [true, false], type: 'BOOLEAN' },
    ],
  }),
);

test.each<[string, string | Buffer]>([
  ['a byte-order mark', `\ufeff${CSV}`],
  ['UTF-16', iconv.encode(CSV, 'utf-16le', { addBOM: true })],
  ['UTF-16 without a mark', iconv.encode(CSV, 'utf-16be')],
  ['a legacy code page', iconv.encode(CSV, 'windows-1252')],
  ['old Mac line ends', CSV.replaceAll('\n', '\r')],
  ['NUL padding', `${CSV}${'\0'.repeat(500)}`],
  ['semicolons and decimal commas', `sep=;\r\n${CSV.replaceAll(',', ';').replace('.', ',')}`],
  ['tabs', CSV.replaceAll(',', '\t')],
  ['spaces', CSV.replaceAll(',', '   ')],
  ['padded quotes', CSV.replace(/[^,\n]+/g, ' "$&"').replace(/^ /gm, '')],
  ['rows quoted whole', CSV.replace(/.+/g, '"$&"')],
  ['gzip', gzipSync(CSV)],
  ['a JSON array', JSON.stringify(OBJECTS, null, 2)],
  ['NDJSON', OBJECTS.map((object) => JSON.stringify(object)).join('\n')],
  ['wrapped JSON', JSON.stringify({ count: 2, data: { items: OBJECTS } })],
  ['JSON by column', JSON.stringify({ time: OBJECTS.map(({ time }) => time), Kühler: [1.5, -2], on: [true, false] })],
  ['JSON by row', JSON.stringify({ columns: Object.keys(OBJECTS[0]), data: OBJECTS.map(Object.values) })],
  ['nested JSON', JSON.stringify(OBJECTS.map(({ time, ...values }) => ({ time, values })))],
  ['xlsx', XLSX],
  ['Parquet', PARQUET],
  ['gzipped Parquet', gzipSync(PARQUET)],
])('reads %s', async (_, content) => {
  const { rows, sensors } = await readAll(content);
  expect(rows).toEqual(ROWS);
  expect(sensors).toEqual([
    { name: 'Kühler', type: 'number' },
    { name: 'on', type: 'boolean' },
  ]);
});

test.each([
  ['windows-1252', 'Leitwert µS/cm'],
  ['windows-1252', 'Température d’entrée'],
  ['windows-1252', 'Presión'],
  ['windows-1251', 'Температура подшипника'],
  ['windows-1253', 'Θερμοκρασία'],
  ['shift_jis', 'ポンプ圧力'],
  ['gb18030', '轴承温度'],
  ['euc-kr', '베어링 온도'],
])('guesses %s from the header %s, and says so', async (encoding, name) => {
  const text = [`time;${name}`, ...minutes(300, (time, at) => `${time};${at}`)].join('\n');
  const { names, notes } = await readAll(iconv.encode(text, encoding));
  expect(names).toEqual([name]);
  expect(notes).toContain('--encoding');
});

test.each([
  ['windows-1252', false],
  ['utf-8', false],
  ['utf-8', true],
  ['utf-16be', true],
  ['utf-32le', true],
])('reads %s (with a mark: %s) whose first accent comes late', async (encoding, addBOM) => {
  const rows = minutes(6000, (time, at) => `${time},${at < 5999 ? 'pump' : 'Kühler'},${at}`);
  const file = await readAll(iconv.encode(['time,device,x', ...rows].join('\n'), encoding, { addBOM }));
  expect(file.rows.at(-1)?.[0]).toBe('Kühler');
});

test('--encoding overrides the guess', async () => {
  const { names } = await readAll(iconv.encode('time;Ток\n2024-03-01 00:00;1', 'koi8-r'), { encoding: 'koi8-r' });
  expect(names).toEqual(['Ток']);
});

test('reads the sheet that is asked for', async () => {
  expect((await readAll(XLSX, { sheet: 'data' })).rows).toEqual(ROWS);
  await expect(readAll(XLSX, { sheet: 'Date' })).rejects.toThrow('Did you mean "Data"?');
});

test('reads series of time and value pairs', async () => {
  const series = (instance: string) => ({ metric: { __name__: 'up', instance }, values: [[1709251200, '1']] });
  const { rows, names } = await readAll(JSON.stringify({ data: { result: [series('a'), series('b')] } }));
  expect(names).toEqual(['up']);
  expect(rows).toEqual([
    ['a', '2024-03-01T00:00', 1],
    ['b', '2024-03-01T00:00', 1],
  ]);
});

test('loses only the bad line of NDJSON', async () => {
  const { values, notes } = await readAll([
    '{"time":1709251200,"x":NaN}',
    '{"time":17',
    '{"time":1709251260,"x":1,"y":2}',
  ]);
  expect(values).toEqual([
    [null, null],
    [1, 2],
  ]);
  expect(notes).toContain('Skipped 1 row without a readable time (line 2');
});

test('reads a header that is mostly padding', async () => {
  expect(
    (await readAll([`time${' '.repeat(900_000)}stamp,x`, ...minutes(3, (time) => `${time},1`)])).rows,
  ).toHaveLength(3);
});

test('a stray quote does not swallow later rows', async () => {
  const { values } = await readAll([
    'time,x,note',
    ...minutes(200, (time, at) => `${time},${at},${at === 1 ? '"oops' : ''}`),
  ]);
  expect(values).toHaveLength(200);
});

test('text and line numbers survive quoting, wherever chunks end', async () => {
  const text = fc
    .string({ unit: fc.constantFrom('a', 'é', '温', ',', '"', '\n'), maxLength: 12 })
    .map((middle) => `<${middle}>`);
  const stream = { key: 'id', time: 'time', timezone: 'UTC', fields: [{ column: 'note', type: 'string' as const }] };
  const property = fc.asyncProperty(fc.array(text, { minLength: 5, maxLength: 9 }), async (texts) => {
    const notes = Array.from({ length: 4000 }, (_, at) => texts[at % texts.length]);
    const rows = minutes(notes.length, (time, at) => `${time},"${notes[at].replaceAll('"', '""')}"`);
    const csv = ['time,note', ...rows].join('\n');
    const { records, lines } = await recordsOf(csv.replaceAll('\n', '\r\n'), stream);
    expect(records.map((record) => record.note)).toEqual(notes);
    expect(lines.at(-1)).toBe(csv.slice(0, csv.lastIndexOf('\n2024')).split('\n').length + 1);
  });
  await fc.assert(property, { seed: 3, numRuns: 8 });
});

describe('refuses', () => {
  test.each<[string, string | Buffer, string, string]>([
    ['an empty file', '', 'invalid', 'empty'],
    ['blank lines', '\n \n', 'invalid', 'empty'],
    ['a lone header', 'time,x\n', 'invalid', 'no data rows'],
    ['a timeless table', 'a,b\n1,2\n', 'invalid', 'no time column'],
    ['times without values', 'time,note\n2024-03-01 00:00,hello\n', 'invalid', 'no column of sensor values'],
    ['binary data', Buffer.from(Array.from({ length: 999 }, (_, at) => (at * 37) % 256)), 'unsupported', 'binary'],
    ['an old workbook', Buffer.from('d0cf11e0a1b11ae1', 'hex'), 'unsupported', '.xls'],
    ['gzip that is cut short', gzipSync(CSV).subarray(0, 30), 'invalid', 'cut short'],
    ['Parquet that is cut short', PARQUET.subarray(0, 60), 'invalid', 'Parquet'],
    ['a workbook that is cut short', XLSX.subarray(0, 300), 'invalid', 'damaged'],
    ['JSON that is cut short', JSON.stringify(OBJECTS).slice(0, -9), 'invalid', 'cut short'],
    ['an endless line', 'a'.repeat(2_000_000), 'too-large', 'line is longer'],
    ['too many columns', '1,'.repeat(5000), 'too-large', 'columns'],
    ['deep JSON', '['.repeat(100_000), 'too-large', 'nested'],
    ['deep NDJSON', `${'{"a":'.repeat(99)}1${'}'.repeat(99)}\n{}`, 'too-large', 'nested'],
    ['a gzip bomb', gzipSync(`${' '.repeat(9999)}\n`.repeat(5000)), 'too-large', 'times its size'],
  ])('%s', async (_, content, kind, message) => {
    await expect(readAll(content)).rejects.toMatchObject({ kind, message: expect.stringContaining(message) });
  });

  test("content beyond the caller's bound", async () => {
    await expect(readAll(gzipSync(CSV), { maxExpandedBytes: 10 })).rejects.toMatchObject({ kind: 'too-large' });
  });

  test('an option that makes no sense', async () => {
    await expect(readAll(CSV, { timezone: 'Mars/Olympus' })).rejects.toThrow('--timezone "Mars/Olympus" is not valid');
  });
});
